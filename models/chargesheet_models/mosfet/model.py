"""The MOSFET, put together as a device."""

from __future__ import annotations

import math
from collections.abc import Mapping

import jax.numpy as jnp

from chargesheet_codegen.markers import value_and_slope

from .. import transistor
from ..model import Field, Group, Model, Sweep, Values
from ..moscap import figures as capacitor
from ..moscap.balance import at_potential
from ..moscap.dopants import threshold_scatter
from ..moscap.model import LANDMARKS, REGIONS, gate_sweep
from ..moscap.rules import crowding
from ..real import Real
from . import circuit, instance
from .columns import COLUMNS, HAND_ESTIMATES
from .doping import stepped_stack
from .symbol import transistor_symbol
from .table import TABLE, shortest_length
from .threshold import threshold
from .transport import low_field_mobility


def _channel_figures(p: Values) -> dict[str, Real]:
    """The transistor's own figures, in SI units. The swing is ln 10·dV_G/d(ln Q_I), in mid weak inversion."""
    stack = stepped_stack(p)

    def weak_inversion(z: Real) -> tuple[Real, Real]:
        settled, x_g = at_potential(stack, z)
        return settled.surface.q_minority, x_g

    # In the cold, the middle of weak inversion has too few carriers for a float.
    z_weak = jnp.maximum(0.75 * stack.body.x_inv, stack.body.x_inv - 100)
    (q_i, _), (dqi_dz, dxg_dz) = value_and_slope(weak_inversion, z_weak)
    return {
        "body_effect": stack.sign * value_and_slope(lambda v_sb: threshold(p, v_sb), 0.0)[1],
        "v_t_1v": threshold(p, 1.0),
        "subthreshold_swing": math.log(10) * stack.phi_t * dxg_dz * q_i / dqi_dz,
        "mobility": low_field_mobility(stack),
        "k_prime": low_field_mobility(stack) * stack.c_ox,
        "shortest_length": shortest_length(p.nsub, p.epsrsub, stack.c_ox),
    }


def _sweeps(figures: Mapping[str, float]) -> list[Sweep]:
    """Transfer curves, output curves, and one with the source as the drain."""
    gate, sign = gate_sweep(figures), math.copysign(1.0, figures["v_h0"] - figures["v_fb"])
    overdrive = abs((gate.stop if sign > 0 else gate.start) - figures["v_t"])
    supply = sign * min(math.ceil(overdrive), 50)
    levels = [round(figures["v_t"] + sign * overdrive * step / 4, 1) for step in (4, 3, 2, 1)]
    return transistor.sweeps(gate, sign, supply, levels)


MODEL = Model(
    table=TABLE,
    circuit=circuit.circuit,
    internal_nodes=circuit.internal_nodes,
    sweeps=_sweeps,
    pin_columns=False,
    gates=("g",),
    reversible=("d", "s"),
    columns=COLUMNS,
    approximations=HAND_ESTIMATES,
    figures=(
        Group(lambda p: capacitor.closed_forms(stepped_stack(p)), capacitor.CLOSED_FORMS),
        Group(lambda p: capacitor.strong_inversion(stepped_stack(p)), capacitor.STRONG_INVERSION),
        Group(
            _channel_figures,
            (
                Field("body_effect", "rise of the threshold for each volt of reverse body bias", ""),
                Field("v_t_1v", "threshold at 1 V of reverse body bias", "V"),
                Field("subthreshold_swing", "gate voltage for a decade of current, in mid weak inversion", "V", "mV"),
                Field("mobility", "mobility at low field", "m^2/V/s", "cm²/V/s"),
                Field("k_prime", "mobility times C_ox", "A/V^2", "µA/V²"),
                Field("shortest_length", "shortest channel that the model is meant for", "m", "µm"),
            ),
        ),
    ),
    instance_parameters=instance.PARAMETERS,
    remarks=instance.remarks,
    symbol=lambda p: transistor_symbol(is_n=p.substrate_type == "p"),
    regions=REGIONS,
    landmarks=LANDMARKS,
    dopant_scatter=lambda p, values: threshold_scatter(stepped_stack(p), crowding(values)),
    panels=transistor.PANELS,
)
