"""What a fit reads from a MOSFET. Tracing is most of a fit's fixed cost, so each trace serves several readings."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from chargesheet_codegen.markers import value_and_slope

from ..._device.device import Device
from ..._fitting.probes import ColumnProbe
from ..._studies.quantities import evaluate, parse

_BIASES = ("vg", "vd", "vs", "vb")


@dataclass(frozen=True)
class _Sum(ColumnProbe):
    """Σ weight·column over the pins, for the columns `name`_d and so on. The weights come with the biases."""

    def value(self, device: Device, biases: Mapping[str, Any]) -> Any:
        quantities = [parse(device, f"{self.name}_{pin}", "fit", bias_given=True) for pin in "dgsb"]

        def total(vg: Any) -> Any:
            values = evaluate(device, quantities, {bias: biases[bias] for bias in _BIASES} | {"vg": vg})
            return sum(biases[f"weight_{pin}"] * value for pin, value in zip("dgsb", values, strict=True))

        return total(biases["vg"]) if self.name == "i" else -value_and_slope(total, biases["vg"])[1]


def _summed(name: str, pins: str, device: Device, biases: Mapping[str, Any], paths: tuple[str, ...]) -> tuple[Any, Any]:
    weights = {f"weight_{pin}": float(pin in pins) for pin in "dgsb"}
    return _Sum(name)(device, {bias: biases.get(bias, 0.0) for bias in _BIASES} | weights, paths)


@dataclass(frozen=True)
class Current:
    """`name` is `i_d`, `i_g` or `i_b`."""

    name: str

    def __call__(self, device: Device, biases: Mapping[str, Any], paths: tuple[str, ...]) -> tuple[Any, Any]:
        return _summed("i", self.name[-1], device, biases, paths)


@dataclass(frozen=True)
class GateCapacitance:
    """From the gate to the `pins`, tied together. A meter leaves out what flows to the others."""

    pins: str

    def __call__(self, device: Device, biases: Mapping[str, Any], paths: tuple[str, ...]) -> tuple[Any, Any]:
        return _summed("q", self.pins, device, biases, paths)


@dataclass(frozen=True)
class LogSlope:
    """The rise of ln|I_D| for each volt, in 1/V, along a chord of the bias `swept` that reaches `reach` each way."""

    swept: str

    def __call__(self, device: Device, biases: Mapping[str, Any], paths: tuple[str, ...]) -> tuple[Any, Any]:
        reach, logarithms, jacobians = biases["reach"], [], []
        for way in (-1, 1):
            amperes, jacobian = Current("i_d")(device, {**biases, self.swept: biases[self.swept] + way * reach}, paths)
            with np.errstate(all="ignore"):
                logarithms.append(np.log(np.abs(amperes)))
                jacobians.append(jacobian / amperes[:, None])
        length = 2 * np.abs(reach)
        return (logarithms[1] - logarithms[0]) / length, (jacobians[1] - jacobians[0]) / length[:, None]
