"""Ebers–Moll: two junctions that share a base, whose neutral width follows both depletion layers."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from chargesheet_codegen.circuit import Branch, Contribution, Noise, Output
from chargesheet_codegen.markers import named, tuned_for_spice

from ..constants import Q
from ..junction import TYPICAL_CAPACITANCE, Junction, bulk_of, region
from ..model import Values
from ..real import Real
from ..series_resistance import drop_node, inner_node, inner_voltage, series_resistor


class JunctionState(NamedTuple):
    """What one junction does, written for an npn, in A and C."""

    excess: Real
    injection: Real
    across_base: Real  # the current for an excess of 1
    back_injected: Real  # likewise
    charge: Real
    transported: Real  # what high injection leaves of the injection, for the current across the base
    recombined: Real  # the whole current in the depletion layer
    recombined_shot: Real  # the current that has the same shot noise


def resistances(p: Values) -> dict[str, Real]:
    """The series resistance at each pin that has one, in Ω."""
    return {pin: p.numbers[f"r{pin}"] for pin in "cbe" if p.numbers[f"r{pin}"] is not None}


def internal_nodes(p: Values) -> tuple[str, ...]:
    return tuple(map(drop_node, resistances(p)))


def polarity(p: Values) -> float:
    """+1 for an npn and −1 for a pnp, which mirrors it onto the same equations."""
    return 1.0 if p.polarity == "npn" else -1.0


def junctions(p: Values) -> tuple[Junction, Junction]:
    """The emitter's junction and the collector's. The base is the second side of both."""
    bulk, npn = bulk_of(p), p.polarity == "npn"
    mu_base, mu_outer = (p.mu_n, p.mu_p) if npn else (p.mu_p, p.mu_n)
    base = region(bulk, "base", npn, p.n_base, p.w_base, mu_base)
    emitter = region(bulk, "emitter", not npn, p.n_emitter, p.w_emitter, mu_outer)
    collector = region(bulk, "collector", not npn, p.n_collector, p.w_collector, mu_outer)
    first, second = (Junction(bulk, side, base, lifetime=p.tau_junction) for side in (emitter, collector))

    def unit_transfer_current() -> Real:
        """The current density across the base for an excess of 1 at no bias, in A/m²."""
        return first.diffusion(base, base.neutral_width(first.depletion(0.0), second.depletion(0.0)))[0]

    return first.with_high_injection(p, unit_transfer_current), second


def sides(p: Values, v_be: Real, v_bc: Real) -> tuple[list[JunctionState], Real]:
    """The injection, currents and charges of both junctions, and the base's neutral width.

    `v_be` and `v_bc` are in V, and positive in forward bias for either polarity. The width is in m.
    """
    both = junctions(p)
    x_forwards = [volts / both[0].bulk.phi_t for volts in (v_be, v_bc)]
    layers = [junction.depletion(x_forward) for junction, x_forward in zip(both, x_forwards, strict=True)]
    base_width = named(both[0].second.neutral_width(*layers), "base_width")
    # Both inject into the base by one law, the emitter's, so that no current flows with no V_CE.
    emitter, states = both[0], []
    j_transfer_unit, q_base_unit = emitter.diffusion(emitter.second, base_width)
    for junction, x_forward, layer in zip(both, x_forwards, layers, strict=True):
        outside = junction.first
        # Equal products of the two densities, p·n, relate each outer region to the base.
        supply_ratio = named(
            junction.supply(outside) / junction.supply(junction.second), f"supply_ratio_{outside.name}"
        )
        diffusion_velocity, storage_depth = outside.speed_and_depth(outside.neutral_width(layer))
        outer_supply = emitter.supply(emitter.second) * supply_ratio
        excess, injection = emitter.excess(x_forward), emitter.injection(x_forward)
        current_factor, storage_factor = emitter.high_injection_factors(emitter.second, injection)
        q_stored = (q_base_unit * storage_factor + outer_supply * storage_depth) * injection
        j_recombination, j_recombination_shot = junction.recombination(x_forward, layer)
        i_transfer_unit = p.area * j_transfer_unit
        i_back_unit = p.area * outer_supply * diffusion_velocity
        q_junction = p.area * (layer.charge + q_stored)
        states.append(
            JunctionState(
                excess,
                injection,
                i_transfer_unit,
                i_back_unit,
                q_junction,
                current_factor * injection,
                p.area * j_recombination,
                p.area * j_recombination_shot,
            )
        )
    return states, base_width


def terminals(p: Values, v: Mapping[str, Real]) -> tuple[dict[str, Real], list[JunctionState]]:
    """The Ebers–Moll currents, in A, and the junctions' charges, in C.

        I_CE = I_S·(exp(V_BE/φt) − exp(V_BC/φt))
        I_BE = I_S/β_F·(exp(V_BE/φt) − 1), and likewise I_BC, each with its depletion layer's recombination

    A current flows from the first pin in its name to the second, and `i_c` and `i_b` into their pins. A pnp has every
    sign reversed.
    """
    sign = polarity(p)
    (emitter, collector), _ = sides(p, sign * inner_voltage(v, "b", "e"), sign * inner_voltage(v, "b", "c"))
    flows = {
        "i_ce": emitter.across_base * (emitter.transported - collector.transported),
        "i_be": emitter.back_injected * emitter.excess + emitter.recombined,
        "i_bc": collector.back_injected * collector.excess + collector.recombined,
        "q_be": emitter.charge,
        "q_bc": collector.charge,
    }
    flows = {name: named(sign * value, name) for name, value in flows.items()}
    return flows | {"i_c": flows["i_ce"] - flows["i_bc"], "i_b": flows["i_be"] + flows["i_bc"]}, [emitter, collector]


@tuned_for_spice
def circuit(p: Values, v: Mapping[str, Real]) -> list[Contribution]:
    """The transistor's branches, their shot noise 2qI, and its operating-point outputs."""
    flows, (emitter, collector) = terminals(p, v)
    c_typical, i_c, i_b = TYPICAL_CAPACITANCE * p.area, flows["i_c"], flows["i_b"]
    injection_0 = junctions(p)[0].injection(0.0)
    c, b, e = (inner_node(v, pin) for pin in "cbe")

    def shot_noise(side: JunctionState) -> Real:
        """The shot noise of one junction's base current, in A²/Hz, from both of its opposing flows."""
        return 2 * Q * (side.back_injected * (side.injection + injection_0) + side.recombined_shot)

    return [
        Branch(c, e, flows["i_ce"]),
        Branch(b, e, flows["i_be"], flows["q_be"], c_typical),
        Branch(b, c, flows["i_bc"], flows["q_bc"], c_typical),
        Noise("shot_ce", c, e, 2 * Q * emitter.across_base * (emitter.transported + collector.transported)),
        Noise("shot_be", b, e, shot_noise(emitter)),
        Noise("shot_bc", b, c, shot_noise(collector)),
        *(part for pin, ohms in resistances(p).items() for part in series_resistor(v, pin, ohms, p.temperature)),
        Output("i_c", i_c, "A", "collector current"),
        Output("i_b", i_b, "A", "base current"),
        Output("g_m", i_c, "S", "transconductance", by="b"),
        Output("g_o", i_c, "S", "output conductance", by="c"),
        Output("g_pi", i_b, "S", "input conductance", by="b"),
    ]
