"""What must be settled about the measurements before any fit, and what the fit is to say of them."""

from __future__ import annotations

from collections.abc import Sequence

from .._base.errors import InputError
from .._base.text import few_of
from .._measurements.extraction.hysteresis import hysteresis_of
from .._measurements.labels import label_question
from .._measurements.measurement import CAPACITOR, TRANSISTOR, Measurement
from .._measurements.physics import doubt_about, is_depletion_alone, is_metered_backwards
from .._measurements.strays import without_strays


def screened(found: Sequence[Measurement], is_semiconductor: bool) -> list[Measurement]:
    """The curves of a linear device, or of a user's own model, are taken as they are."""
    for one in found:
        if one.labels:
            raise InputError(f"{one.path}: {label_question(one.labels)}.")
    return [_believed(without_strays(one)) if is_semiconductor else one for one in found]


def _believed(found: Measurement) -> Measurement:
    if doubt := doubt_about(found):
        if doubt.stops_a_fit:
            raise InputError(f"{found.path}: {doubt.text}.")
        found.notes.append(doubt.text)
    columns = found.columns
    if found.kind == TRANSISTOR and {"vg", "vd", "i_d"} <= columns.keys() and is_metered_backwards(columns):
        found.notes.append("the sign of i_d was changed, to agree with the gate and the drain")
        columns["i_d"] = -columns["i_d"]
    return found


def require_an_oxide(found: Sequence[Measurement]) -> None:
    """For files that are about to be fitted as a MOS capacitor, though nobody said that they are one's."""
    if all(one.kind == CAPACITOR and is_depletion_alone(one.columns["vg"], one.columns["c"]) for one in found):
        raise InputError(
            f"{found[0].path}: the capacitance rises ever faster and never levels off at an oxide's, as a junction's "
            "does. Say which it is, with --set device=diode or --set device=moscap."
        )


def hysteresis_in(found: Sequence[Measurement], is_fitted: bool | None) -> tuple[dict[str, float], list[str]]:
    """By path, for each file of currents that goes up and down. Also the sentence that tells it."""
    shifts = {one.path: shift for one in found if (shift := hysteresis_of(one)) is not None}
    widest = sorted(shifts, key=lambda path: -abs(shifts[path]))
    listed = few_of([f"{path.name} has {1e3 * shifts[path]:+.1f} mV" for path in widest], 4)
    remark = {
        None: "The fit is to both sweeps.",
        True: "The slow trap models it. At DC that trap is full, so a DC sweep gives less current than either.",
        False: "The fit is to the first sweep. To fit both, give their speed, as in --set fitted.sweep_rate=1V/s.",
    }[is_fitted]
    note = f"{listed} of hysteresis, the falling sweep's voltage less the rising one's. {remark}"
    return {str(path): shift for path, shift in shifts.items()}, [note] * bool(shifts)
