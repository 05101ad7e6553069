"""The MOS capacitor, put together as a device."""

from __future__ import annotations

from collections.abc import Mapping

from ..model import Model, Panel
from . import circuit
from .columns import COLUMNS
from .figures import FIGURES
from .regional import APPROXIMATIONS
from .table import TABLE


def _window(figures: Mapping[str, float]) -> tuple[float, float]:
    low, high = sorted((figures["v_fb"], figures["v_h0"]))
    margin = max(1.0, 0.6 * (high - low))
    return low - margin, high + margin


MODEL = Model(
    table=TABLE,
    circuit=circuit.circuit,
    internal_nodes=circuit.internal_nodes,
    at_rest=circuit.at_rest,
    waveforms=circuit.waveforms,
    time_scales=("generation_time", "trap_time", "rc_time"),
    columns=COLUMNS,
    approximations=APPROXIMATIONS,
    figures=FIGURES,
    window=_window,
    regions=("accumulation", "depletion", "weak inversion", "moderate inversion", "strong inversion"),
    landmarks=("v_fb", "v_l0", "v_m0", "v_h0"),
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
