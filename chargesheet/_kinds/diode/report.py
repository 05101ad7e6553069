"""The diode's own section of a report."""

from __future__ import annotations

from ..._device.device import Device, sweeps_of
from ..._report.profiles import draw_profiles
from ..._report.sections import ReportHooks, Section, drawn


def _junction_profiles(device: Device) -> Section:
    biases = (sweeps_of(device)[0].start, 0.0, round(0.5 * float(device.info().phi_b), 1))
    plots = [
        drawn(title, draw_profiles, device, name, biases) for name, title in (("psi", "Potential"), ("field", "Field"))
    ]
    return Section("Through the junction", plots, "In the depletion approximation.")


REPORT = ReportHooks(sections=(_junction_profiles,))
