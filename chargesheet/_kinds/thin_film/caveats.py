"""What a thin film's fit could not tell apart."""

from __future__ import annotations

from collections.abc import Sequence

from chargesheet_models.thin_film.table import DRAIN_SHIFT, MOBILITY

from ..._base.units import format_quantity
from ..._device.device import Device
from ..._fitting.outcome import FitOutcome
from .recipe import BACK, CONTACT, TAIL, THICKNESS
from .sweeps import Swept, has_one_length


def caveats_of(outcome: FitOutcome, files: Sequence[Swept], had_one_gate: bool, is_assumed: bool) -> list[str]:
    caveats = []
    if DRAIN_SHIFT in outcome.parameters and sum(one.is_transfer for one in files) > 1:
        caveats.append(
            f"{DRAIN_SHIFT} moves the threshold by {outcome.parameters[DRAIN_SHIFT].value:.2g} V between the files. "
            "A drift between their measurements looks the same, so measure the first again, last."
        )
    if BACK in outcome.parameters and had_one_gate:
        caveats.append(
            f"The current saturates early, which {BACK} describes as a capacitance to the pin b. If the device has no "
            "second gate or substrate there, tie b to the source."
        )
    if TAIL in outcome.parameters:
        caveats.append(_field_effect_note(outcome.device, files))
    if CONTACT in outcome.parameters and has_one_length(files):
        caveats.append(
            f"The data have one length, so {CONTACT} may stand for a mobility that falls as the gate's voltage rises. "
            "Add a device of another length to tell them apart."
        )
    if is_assumed:
        product = format_quantity(float(outcome.device.info().k_prime), "A/V^2", "µA/V²", 4)
        caveats.append(
            f"Currents cannot separate the mobility from the insulator's capacitance: only their product, {product}, "
            f"is known. 100 nm was assumed, so add a C–V file, or --set {THICKNESS} and oxide.permittivity."
        )
    return caveats


def _field_effect_note(device: Device, files: Sequence[Swept]) -> str:
    figures, sign = device.info(), float(device.info().polarity)
    gate = sign * max((sign * (one.whole.biases["vg"] - one.whole.biases["vs"])).max() for one in files)
    squares = device.parameters["geometry.width"] / device.parameters["geometry.length"]
    mobility = float(device.evaluate(vg=gate, vd=1e-3 * sign).g_m) / (1e-3 * squares * float(figures.c_ox))
    return (
        f"{MOBILITY} is that of the free carriers alone. Tail states hold the others, so the field-effect mobility is "
        f"{format_quantity(mobility, 'm^2/V/s', 'cm²/V/s', 3)}, with {gate:.3g} V on the gate."
    )
