"""The diode: a junction, behind its series resistance."""

from __future__ import annotations

import math
from collections.abc import Mapping

import jax.numpy as jnp
from jax import Array

from chargesheet_codegen.circuit import Branch, Contribution, Noise, Output
from chargesheet_codegen.markers import named, tuned_for_spice, value_and_slope

from ..constants import BOLTZMANN, Q
from ..junction import TYPICAL_CAPACITANCE, Junction, bulk_of, diode_flows, has_high_injection, region
from ..model import Field, Group, Model, Panel, Sweep, Symbol, Values, capacitance_field
from ..real import Real
from ..series_resistance import drop_node, inner_node, inner_voltage, series_resistor
from ..silicon import thermal_voltage
from ..special import limited_exp
from ..steady_state import steady_state
from .table import TABLE

_BREAKDOWN_DENSITY = 1e4  # A/m²
# Past 1.2e6 A/cm² the exponential goes on as a parabola.
_BREAKDOWN_LIMIT = 14.0


def junction_of(p: Values) -> Junction:
    """The junction between the p-type anode and the n-type cathode."""
    bulk = bulk_of(p)
    anode = region(bulk, "anode", True, p.n_anode, p.w_anode, p.mu_n, p.tau if p.tau_anode is None else p.tau_anode)
    tau_n_side = p.tau if p.tau_cathode is None else p.tau_cathode
    cathode = region(bulk, "cathode", False, p.n_cathode, p.w_cathode, p.mu_p, tau_n_side)
    junction = Junction(bulk, anode, cathode, p.grading, p.ideality, p.tau_junction)
    return junction.with_high_injection(p, lambda: _at_no_bias(junction)[0])


def _at_no_bias(junction: Junction) -> list[Real]:
    """The diffusion current, in A/m², and the stored charge, in C/m², for an excess of 1 at no bias."""
    sides = [junction.diffusion(side, side.neutral_width(junction.depletion(0.0))) for side in junction[1:3]]
    return [first + second for first, second in zip(*sides, strict=True)]


def _knee(p: Values) -> dict[str, Real]:
    """The forward voltage at which high injection first sets in on either side, in V."""
    junction = junction_of(p)
    return {"v_knee": jnp.minimum(*map(junction.knee_voltage, junction[1:3]))}


def _breaks_down(p: Values) -> bool:
    return p.bv is not None or p.e_breakdown is not None


def _breakdown_voltage(p: Values) -> Real:
    """The breakdown voltage, in V and positive."""
    if p.bv is not None:
        v_breakdown: Real = p.bv
        return v_breakdown
    junction = junction_of(p)
    # The peak field reaches E_breakdown once ε·E_breakdown/q dopants are uncovered.
    n_at_breakdown = junction.bulk.permittivity / Q * p.e_breakdown
    return named(jnp.maximum(junction.reverse_voltage(n_at_breakdown), 1.0), "v_breakdown")


def _breakdown(p: Values, v_forward: Real) -> Real:
    """The breakdown current, in A, positive from cathode to anode.

        I = J_0·A·(exp(−(V + BV)/nφt) − exp(−BV/nφt))

    It is 1 A/cm² at the breakdown voltage, and nothing at no bias.
    """
    n_phi_t = (1.0 if p.nbv is None else p.nbv) * thermal_voltage(p.temperature)
    x_breakdown = named(_breakdown_voltage(p) / n_phi_t, "x_breakdown")
    i_breakdown: Real = (
        _BREAKDOWN_DENSITY
        * p.area
        * (limited_exp(-v_forward / n_phi_t - x_breakdown, _BREAKDOWN_LIMIT) - jnp.exp(-x_breakdown))
    )
    return i_breakdown


def _internal_nodes(p: Values) -> tuple[str, ...]:
    return () if p.rs is None else (drop_node("a"),)


@tuned_for_spice
def _circuit(p: Values, v: Mapping[str, Real]) -> list[Contribution]:
    """The diode's current, in A from anode to cathode, and the charge on its anode, in C."""
    v_forward, anode = inner_voltage(v, "a", "c"), inner_node(v, "a")
    flows = diode_flows(junction_of(p), v_forward, p.area)
    i_breakdown = named(_breakdown(p, v_forward), "i_breakdown") if _breaks_down(p) else 0.0
    i_junction = named(flows.current - i_breakdown + (0.0 if p.rleak is None else v_forward / p.rleak), "i_junction")
    q_junction = named(flows.depletion_charge + flows.stored_charge, "q_junction")
    c_typical = TYPICAL_CAPACITANCE * p.area
    parts: list[Contribution] = [
        Branch(anode, "c", i_junction, q_junction, c_typical),
        Noise("shot", anode, "c", flows.noise),
    ]
    if _breaks_down(p):
        parts.append(Noise("breakdown", anode, "c", 2 * Q * jnp.abs(i_breakdown)))
    if p.rleak is not None:
        parts.append(Noise("shunt", anode, "c", 4 * BOLTZMANN / p.rleak * p.temperature))
    if p.rs is not None:
        parts += series_resistor(v, "a", p.rs, p.temperature)
    if p.cstray is not None:
        parts.append(Branch("a", "c", charge=p.cstray * (v["a"] - v["c"]), capacitance=c_typical))
    return [
        *parts,
        Output("i_a", i_junction, "A", "current"),
        Output("g_j", i_junction, "S", "conductance of the junction", by="a"),
        Output("c_j", q_junction, "F", "capacitance of the junction", by="a"),
    ]


def _junction_voltage(p: Values, va: Real) -> Real:
    """The forward voltage across the junction itself at DC, in V."""
    return inner_voltage(steady_state(_circuit, p, {"a": va, "c": 0.0}, _internal_nodes(p)), "a", "c")


def _layer(junction: Junction, v_forward: Real) -> dict[str, Real]:
    """The depletion layer's reach into each side, in m, and its peak field q·N·x/ε, in V/m."""
    depleted = junction.depletion(v_forward / junction.bulk.phi_t).depleted
    x_p, x_n = depleted / junction.first.doping, depleted / junction.second.doping
    peak_field = Q * depleted / junction.bulk.permittivity
    return {"x_p": x_p, "x_n": x_n, "depletion_width": x_p + x_n, "peak_field": peak_field}


def _inside(p: Values, va: Real) -> dict[str, Real]:
    """The depletion and diffusion capacitances dQ/dV, in F, and the depletion layer."""
    junction, v_forward = junction_of(p), _junction_voltage(p, va)
    per_volt = value_and_slope(lambda v_forward: diode_flows(junction, v_forward, p.area), v_forward)[1]
    return {"c_dep": per_volt.depletion_charge, "c_diff": per_volt.stored_charge, **_layer(junction, v_forward)}


def _figures(p: Values) -> dict[str, Real]:
    """The figures at no bias, per area. The transit time is the stored charge over the diffusion current."""
    junction = junction_of(p)
    sides, per_volt = junction[1:3], value_and_slope(lambda v_forward: diode_flows(junction, v_forward, 1.0), 0.0)[1]
    j_unit, q_unit = _at_no_bias(junction)
    n_ideality = 1.0 if p.ideality is None else p.ideality
    return {
        "phi_t": junction.bulk.phi_t,
        "n_i": junction.bulk.n_i,
        "phi_b": junction.bulk.phi_t * junction.x_bi,
        **{f"{name}_0": value for name, value in _layer(junction, 0.0).items()},
        "c_j0": per_volt.depletion_charge,
        "j_s": j_unit * junction.injection(0.0),
        "transit_time": q_unit / j_unit,
        "v_high_injection": n_ideality * jnp.minimum(*map(junction.high_injection, sides)),
        "v_reach_through": junction.reverse_voltage(jnp.minimum(*(side.doping * side.width for side in sides))),
    }


def _profile(p: Values, va: Real) -> dict[str, Real]:
    """The depletion approximation, with the junction at depth 0 and the anode at 0 V."""
    junction = junction_of(p)
    layer = _layer(junction, _junction_voltage(p, va))
    # Each edge is met from both sides, so that the steps in the charge are drawn upright.
    share = jnp.concatenate([jnp.linspace(0.0, 1.0, 101), jnp.array([1.0, 1.2])])
    inside, left = jnp.arange(103) < 101, jnp.maximum(1 - share, 0.0)
    drop_p, drop_n = (0.5 * layer["peak_field"] * layer[side] for side in ("x_p", "x_n"))
    reach = jnp.where(share > 1, 0.2 * layer["depletion_width"], 0.0)

    def joined(anode: Array, cathode: Array) -> Array:
        return jnp.concatenate([anode[::-1], cathode])

    return {
        "depth": joined(-(1 - left) * layer["x_p"] - reach, (1 - left) * layer["x_n"] + reach),
        "psi": joined(drop_p * left**2, drop_p + drop_n * (1 - left**2)),
        "field": -layer["peak_field"] * joined(left, left),
        "rho": Q * joined(-p.n_anode * inside, p.n_cathode * inside),
    }


def _sweeps(figures: Mapping[str, float]) -> list[Sweep]:
    reverse, forward = min(max(0.7 * figures["v_reach_through"], 1.0), 5.0), figures["v_high_injection"] + 0.1
    forward = max(forward, figures.get("v_knee", 0.0) + 0.1)
    if figures.get("v_breakdown", math.inf) < 95:
        reverse = figures["v_breakdown"] + 0.1
    return [Sweep("va", -round(reverse, 1), round(max(forward, 0.2), 2))]


def _past_range(p: Values, va: Real) -> dict[str, Real]:
    """How far the bias lies beyond each end of the model's range, in V. It is negative inside."""
    figures, v_forward = _figures(p), _junction_voltage(p, va)
    return {
        "v_high_injection": -1.0 if has_high_injection(p) else v_forward - figures["v_high_injection"],
        "v_reach_through": -v_forward - figures["v_reach_through"],
    }


_LAYER = (
    Field("x_p", "depleted part of the anode", "m", "µm"),
    Field("x_n", "depleted part of the cathode", "m", "µm"),
    Field("depletion_width", "width of the depletion layer", "m", "µm"),
    Field("peak_field", "field at the junction", "V/m", "kV/cm"),
)
_ENDS = (
    Field("v_high_injection", "junction voltage at which low injection ends", "V"),
    Field("v_reach_through", "reverse voltage at which the depletion layer reaches a contact", "V"),
)
_FIGURES = (
    Field("phi_t", "thermal voltage", "V", "mV"),
    Field("n_i", "intrinsic carrier density", "m^-3", "cm⁻³"),
    Field("phi_b", "built-in potential", "V"),
    *(Field(f"{f.name}_0", f"{f.meaning} at no bias", f.unit, f.shown) for f in _LAYER),
    Field("c_j0", "depletion capacitance at no bias", "F/m^2", "fF/µm²"),
    Field("j_s", "saturation current", "A/m^2", "A/cm²"),
    Field("transit_time", "stored charge over current", "s", "ns"),
    *_ENDS,
)
_PROFILE = (
    Field("depth", "distance from the junction", "m", "nm"),
    Field("psi", "potential", "V"),
    Field("field", "field", "V/m", "kV/cm"),
    Field("rho", "charge density", "C/m^3", "C/cm³"),
)

MODEL = Model(
    table=TABLE,
    circuit=_circuit,
    internal_nodes=_internal_nodes,
    sweeps=_sweeps,
    columns=(
        Group(_inside, (capacitance_field("c_dep", "depletion"), capacitance_field("c_diff", "diffusion"), *_LAYER)),
    ),
    figures=(
        Group(_figures, _FIGURES),
        Group(
            lambda p: {"v_breakdown": _breakdown_voltage(p)},
            (Field("v_breakdown", "breakdown voltage", "V"),),
            _breaks_down,
        ),
        Group(
            _knee,
            (Field("v_knee", "junction voltage at which the injected carriers equal the doping", "V"),),
            has_high_injection,
        ),
    ),
    symbol=Symbol(
        {"a": (0, -30), "c": (0, 30)},
        [[(0, -30), (0, -7), (-10, -7), (0, 7), (10, -7), (0, -7)], [(-10, 7), (10, 7)], [(0, 7), (0, 30)]],
    ),
    past_range=Group(_past_range, _ENDS),
    profile=Group(_profile, _PROFILE),
    panels=(
        Panel("Current", ("i_a",)),
        Panel("Magnitude of the current", ("i_a",), logarithmic=True),
        Panel("Capacitance", ("c", "c_dep"), logarithmic=True),
        Panel("Depletion width", ("x_p", "x_n")),
    ),
)
