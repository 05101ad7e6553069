"""What a passive device cannot do, as seen at its pins."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from chargesheet_codegen.ir import Node
from chargesheet_models.network import driven_pins

from .._device.device import model_of, table_of
from .findings import Finding
from .subject import Subject, largest_finite

_NEGLIGIBLE, _ASYMMETRY = 1e-9, 1e-6
_ENDS = (("d", "s"), ("drain", "source"))


def _flow_at(subject: Subject, pin: str, quantity: str, voltages: Any) -> Node:
    """The largest that ends on the pin, for its line."""
    flows: list[Node] = [getattr(b, quantity) for b in subject.circuit.branches if pin in (b.plus, b.minus)] or [
        *subject.flows.values()
    ]
    values = subject.evaluate(flows, voltages).values
    return max(flows, key=lambda flow: (abs(float(np.nan_to_num(values[flow]))), flow.index))


def currents_at_no_bias(subject: Subject) -> Iterator[Finding]:
    found = subject.dc_operating_point(np.zeros(len(subject.pins)))
    pin, amperes = subject.pins[int(np.abs(found["current"]).argmax())], largest_finite(found["current"])
    # What a nanovolt would drive is rounding.
    if amperes > _NEGLIGIBLE * largest_finite(found["g"]) + 1e-15 * largest_finite(subject.along_the_lines["current"]):
        message = f"{amperes:.3g} A flows at pin {pin} with no voltage across the device. Make the current zero there"
        flow = _flow_at(subject, pin, "current", found["voltages"])
        yield subject.finding("current at zero bias", True, flow, found["voltages"], message)


def negative_slopes(subject: Subject) -> Iterator[Finding]:
    """A tunnel diode has one by design. So it is a fault only at no bias, or where the device gives out power."""
    pins = np.concatenate([np.zeros((1, len(subject.pins))), subject.lines.reshape(-1, len(subject.pins))])
    found = subject.dc_operating_point(pins)
    powers = (pins * found["current"]).sum(axis=1)
    is_active = powers < -_NEGLIGIBLE * largest_finite(powers)
    for kind, matrix, quantity, unit in (("conductance", "g", "current", "S"), ("capacitance", "c", "charge", "F")):
        for column, pin in enumerate(driven_pins(table_of(subject.device))):
            own = found[matrix][:, pin, column]
            is_negative = own < -1e3 * _NEGLIGIBLE * largest_finite(found[matrix])
            # A state that lags makes a current look like a negative charge.
            if matrix == "c" and len(subject.nodes) > len(subject.pins):
                is_negative &= np.abs(found["g"][:, pin, column]) <= _NEGLIGIBLE * largest_finite(found["g"])
            if not is_negative.any():
                continue
            is_wrong = is_negative & ((is_active & (matrix == "g")) | ~pins.any(axis=1))
            place = int(np.argmin(np.where(is_wrong if is_wrong.any() else is_negative, own, 0.0)))
            remedy = "Check the sign of the branch" if is_wrong.any() else "A circuit may then have several solutions"
            message = f"it is {own[place]:.3g} {unit} at pin {subject.pins[pin]}. {remedy}"
            flow = _flow_at(subject, subject.pins[pin], quantity, found["voltages"][place])
            yield subject.finding(f"negative {kind}", bool(is_wrong.any()), flow, found["voltages"][place], message)


def broken_symmetry(subject: Subject) -> Iterator[Finding]:
    ends = next((pair for pair in _ENDS if {*pair} <= {*subject.pins}), None)
    if ends is None or model_of(subject.device).is_asymmetric:
        return
    order, places = np.arange(len(subject.pins)), [subject.pins.index(pin) for pin in ends]
    order[places] = places[::-1]
    forward, backward = subject.along_the_lines, subject.dc_operating_point(subject.lines[..., order])
    for quantity, unit in (("current", "A"), ("charge", "C")):
        ours, theirs = forward[quantity], backward[quantity][..., order]
        # A charge is known only up to a constant.
        gaps = np.nan_to_num(ours - theirs - (np.nanmedian(ours - theirs, axis=(0, 1)) if unit == "C" else 0.0))
        if largest_finite(gaps) > _ASYMMETRY * largest_finite(ours):
            line, point, pin = np.unravel_index(np.abs(gaps).argmax(), gaps.shape)
            message = (
                f"the {quantity} at pin {subject.pins[pin]} is {ours[line, point, pin]:.4g} {unit}, and at pin "
                f"{subject.pins[order[pin]]} {theirs[line, point, pin]:.4g} {unit} once the two trade places. "
                "If that is meant, give the Model is_asymmetric=True"
            )
            voltages = forward["voltages"][line, point]
            yield subject.finding(
                "broken symmetry", True, _flow_at(subject, subject.pins[pin], quantity, voltages), voltages, message
            )
