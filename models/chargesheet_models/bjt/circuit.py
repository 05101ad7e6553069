"""Ebers–Moll: two junctions that share a base, whose neutral width follows both depletion layers."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from chargesheet_codegen.circuit import Branch, Contribution, Noise, Output
from chargesheet_codegen.markers import named, tuned_for_spice

from ..constants import Q
from ..junction import TYPICAL_CAPACITANCE, Junction, bulk_of, region
from ..model import Values
from ..resistor import drop_node, inner_node, inner_voltage, series_resistor


class Side(NamedTuple):
    """What one junction does, written for an npn. Each current is there for an excess of 1."""

    excess: Any
    injection: Any
    across_base: Any
    back_injected: Any
    charge: Any
    carried: Any  # what high injection leaves of the injection, for the current across the base
    recombined: Any  # the whole current in the depletion layer
    recombined_both_ways: Any


def resistances(p: Values) -> dict[str, Any]:
    return {pin: p.numbers[f"r{pin}"] for pin in "cbe" if p.numbers[f"r{pin}"] is not None}


def internal_nodes(p: Values) -> tuple[str, ...]:
    return tuple(map(drop_node, resistances(p)))


def polarity(p: Values) -> float:
    return 1.0 if p.polarity == "npn" else -1.0


def junctions(p: Values) -> tuple[Junction, Junction]:
    """The emitter's and the collector's. The base is the second side of both."""
    bulk, npn = bulk_of(p), p.polarity == "npn"
    inner, outer = (p.mu_n, p.mu_p) if npn else (p.mu_p, p.mu_n)
    base = region(bulk, "base", npn, p.n_base, p.w_base, inner)
    emitter = region(bulk, "emitter", not npn, p.n_emitter, p.w_emitter, outer)
    collector = region(bulk, "collector", not npn, p.n_collector, p.w_collector, outer)
    first, second = (Junction(bulk, side, base, lifetime=p.tau_junction) for side in (emitter, collector))

    def across() -> Any:
        return first.diffusion(base, base.neutral_width(first.depletion(0.0), second.depletion(0.0)))[0]

    return first.with_high_injection(p, across), second


def sides(p: Values, v_be: Any, v_bc: Any) -> tuple[list[Side], Any]:
    """Both junctions at these forward voltages, and the base's neutral width."""
    both = junctions(p)
    forward = [volts / both[0].bulk.phi_t for volts in (v_be, v_bc)]
    layers = [junction.depletion(x) for junction, x in zip(both, forward, strict=True)]
    base_width = named(both[0].second.neutral_width(*layers), "base_width")
    # Both inject into the base by one law, the emitter's, so that no current flows with no V_CE.
    emitter, found = both[0], []
    across, in_base = emitter.diffusion(emitter.second, base_width)
    for junction, x, layer in zip(both, forward, layers, strict=True):
        outside = junction.first
        # Equal products of the two densities, p·n, relate each outer region to the base.
        share = named(junction.supply(outside) / junction.supply(junction.second), f"share_{outside.name}")
        speed, depth = outside.speed_and_depth(outside.neutral_width(layer))
        supply = emitter.supply(emitter.second) * share
        excess, injection = emitter.excess(x), emitter.injection(x)
        carried, held = emitter.crowding(emitter.second, injection)
        stored = (in_base * held + supply * depth) * injection
        recombined, both_ways = junction.recombination(x, layer)
        conducted = p.area * across, p.area * supply * speed
        charge = p.area * (layer.charge + stored)
        found.append(
            Side(excess, injection, *conducted, charge, carried * injection, p.area * recombined, p.area * both_ways)
        )
    return found, base_width


def terminals(p: Values, v: Mapping[str, Any]) -> tuple[dict[str, Any], list[Side]]:
    sign = polarity(p)
    (emitter, collector), _ = sides(p, sign * inner_voltage(v, "b", "e"), sign * inner_voltage(v, "b", "c"))
    flows = {
        "i_ce": emitter.across_base * (emitter.carried - collector.carried),
        "i_be": emitter.back_injected * emitter.excess + emitter.recombined,
        "i_bc": collector.back_injected * collector.excess + collector.recombined,
        "q_be": emitter.charge,
        "q_bc": collector.charge,
    }
    flows = {name: named(sign * value, name) for name, value in flows.items()}
    return flows | {"i_c": flows["i_ce"] - flows["i_bc"], "i_b": flows["i_be"] + flows["i_bc"]}, [emitter, collector]


@tuned_for_spice
def circuit(p: Values, v: Mapping[str, Any]) -> list[Contribution]:
    flows, (emitter, collector) = terminals(p, v)
    size, i_c, i_b = TYPICAL_CAPACITANCE * p.area, flows["i_c"], flows["i_b"]
    at_rest = junctions(p)[0].injection(0.0)
    c, b, e = (inner_node(v, pin) for pin in "cbe")

    def shot(side: Side) -> Any:
        return 2 * Q * (side.back_injected * (side.injection + at_rest) + side.recombined_both_ways)

    return [
        Branch(c, e, flows["i_ce"]),
        Branch(b, e, flows["i_be"], flows["q_be"], size),
        Branch(b, c, flows["i_bc"], flows["q_bc"], size),
        Noise("shot_ce", c, e, 2 * Q * emitter.across_base * (emitter.carried + collector.carried)),
        Noise("shot_be", b, e, shot(emitter)),
        Noise("shot_bc", b, c, shot(collector)),
        *(part for pin, ohms in resistances(p).items() for part in series_resistor(v, pin, ohms, p.temperature)),
        Output("i_c", i_c, "A", "collector current"),
        Output("i_b", i_b, "A", "base current"),
        Output("g_m", i_c, "S", "transconductance", by="b"),
        Output("g_o", i_c, "S", "output conductance", by="c"),
        Output("g_pi", i_b, "S", "input conductance", by="b"),
    ]
