"""The thin-film transistor, put together as a device."""

from __future__ import annotations

import math
from collections.abc import Mapping

import jax.numpy as jnp

from chargesheet_codegen.markers import value_and_slope

from .. import transistor
from ..constants import Q
from ..model import Field, Group, Model, Sweep, Values
from ..mosfet.instance import DELVTO
from ..mosfet.symbol import transistor_symbol
from ..real import Real
from ..transistor_columns import TransistorColumns
from . import circuit
from .sheet import drive_for, sheet_of
from .table import TABLE

# The swing is taken where the free charge is this share of that at the threshold.
_WEAK = 1e-6
_LARGEST_BIAS = 100.0


def _figures(p: Values) -> dict[str, Real]:
    """The transistor's own figures, per area and in SI units."""
    sheet = sheet_of(p)
    drive_by_eta = value_and_slope(lambda eta: drive_for(sheet, eta), jnp.log(_WEAK / sheet.quantum_ratio))[1]
    return {
        "phi_t": sheet.phi_t,
        "polarity": sheet.sign,
        "c_ox": sheet.c_front,
        "c_q": Q * p.band_states,
        "v_t": circuit.threshold(sheet, 0.0),
        "body_effect": 1 / sheet.front_share - 1,
        "subthreshold_swing": math.log(10) * sheet.phi_t * drive_by_eta / sheet.front_share,
        "mobility": p.mu,
        "k_prime": p.mu * sheet.c_front,
    }


def usual_overdrive(figures: Mapping[str, float]) -> float:
    """In V: what induces about 3e12 carriers in a cm², and is well past the swing."""
    return math.ceil(min(max(5e-3 / figures["c_ox"], 15 * figures["subthreshold_swing"], 1.0), 50.0))


def _sweeps(figures: Mapping[str, float]) -> list[Sweep]:
    """Transfer curves, output curves, and one with the source as the drain."""
    sign, overdrive = figures["polarity"], usual_overdrive(figures)
    off, *levels = (
        max(-_LARGEST_BIAS, min(round(figures["v_t"] + sign * volts, 1), _LARGEST_BIAS))
        for volts in (
            -max(8 * figures["subthreshold_swing"], 0.2 * overdrive),
            *(overdrive * n / 4 for n in (4, 3, 2, 1)),
        )
    )
    low, high = sorted((off, levels[0]))
    gate = Sweep("vg", min(low, high - 1), high) if high > 0 else Sweep("vg", low, max(high, low + 1))
    return transistor.sweeps(gate, sign, sign * overdrive, levels)


COLUMNS = TransistorColumns(circuit.circuit, circuit.internal_nodes)

MODEL = Model(
    table=TABLE,
    circuit=circuit.circuit,
    internal_nodes=circuit.internal_nodes,
    sweeps=_sweeps,
    pin_columns=False,
    gates=("g",),
    reversible=("d", "s"),
    columns=COLUMNS.groups(),
    figures=(
        Group(
            _figures,
            (
                Field("phi_t", "thermal voltage", "V", "mV"),
                Field("polarity", "1 for electrons, and −1 for holes", ""),
                Field("c_ox", "capacitance of the gate's insulator", "F/m^2", "fF/µm²"),
                Field("c_q", "quantum capacitance of a full band", "F/m^2", "fF/µm²"),
                Field("v_t", "threshold voltage, where the free charge is one thermal voltage's", "V"),
                Field("body_effect", "fall of the threshold for each volt on the second gate", ""),
                Field("subthreshold_swing", "gate voltage for a decade of current, six decades under that", "V", "mV"),
                Field("mobility", "mobility of the free carriers", "m^2/V/s", "cm²/V/s"),
                Field("k_prime", "mobility times C_ox", "A/V^2", "µA/V²"),
            ),
        ),
        Group(
            lambda p: {"slow_time": p.slow_time},
            (Field("slow_time", "time constant of the slow trap", "s"),),
            lambda p: p.slow_share is not None,
        ),
    ),
    waveforms=circuit.waveforms,
    time_scales=("slow_time",),
    instance_parameters=(DELVTO,),
    remarks=lambda p: ["The spec has no second gate, so the pin b does nothing."] * (p.tox_back is None),
    symbol=lambda p: transistor_symbol(is_n=p.channel_type == "n"),
    panels=transistor.PANELS,
)
