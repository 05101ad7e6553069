"""The MOS capacitor, put together as a device."""

from __future__ import annotations

from collections.abc import Mapping

from ..model import Group, Model, Panel, Sweep, Symbol
from . import circuit, profile
from .columns import COLUMNS
from .dopants import threshold_scatter
from .figures import FIGURES
from .regional import APPROXIMATIONS
from .rules import crowding
from .stack import build_stack
from .table import TABLE

REGIONS = ("accumulation", "depletion", "weak inversion", "moderate inversion", "strong inversion")
LANDMARKS = ("v_fb", "v_l0", "v_m0", "v_h0")


def gate_sweep(figures: Mapping[str, float]) -> Sweep:
    """From accumulation to strong inversion."""
    low, high = sorted((figures["v_fb"], figures["v_h0"]))
    margin = max(1.0, 0.6 * (high - low))
    return Sweep("vg", low - margin, high + margin)


MODEL = Model(
    table=TABLE,
    circuit=circuit.circuit,
    internal_nodes=circuit.internal_nodes,
    dc_operating_point=circuit.dc_operating_point,
    waveforms=circuit.waveforms,
    time_scales=("generation_time", "trap_time", "rc_time"),
    pin_columns=False,
    columns=COLUMNS,
    approximations=APPROXIMATIONS,
    figures=FIGURES,
    profile=Group(profile.semiconductor, profile.FIELDS, lambda p: p.ndeep is None),
    sweeps=lambda figures: [gate_sweep(figures)],
    # The thick plate is the body.
    symbol=Symbol(
        {"g": (0, -30), "b": (0, 30)},
        [[(0, -30), (0, -3)], [(-12, -3), (12, -3)], [(0, 30), (0, 9), (-12, 9), (-12, 3), (12, 3), (12, 9), (0, 9)]],
    ),
    regions=REGIONS,
    landmarks=LANDMARKS,
    dopant_scatter=lambda p, values: threshold_scatter(build_stack(p), crowding(values)),
    panels=(
        Panel("Capacitance", ("c_lf", "c_hf", "c_dd")),
        Panel("Surface potential", ("psi_s",)),
        Panel("Charge", ("q_g", "q_b", "q_i")),
        Panel("Magnitude of charge", ("q_b", "q_i"), logarithmic=True),
        Panel("Gate current", ("i_g",), logarithmic=True),
        Panel("Capacitance at the frequency", ("c", "c_lf", "c_hf")),
        Panel("Conductance", ("g",)),
        Panel("Capacitance on the ramp", ("c_ramp", "c_lf", "c_dd")),
    ),
)
