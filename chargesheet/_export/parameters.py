"""The parameters that an exported device takes."""

from __future__ import annotations

import dataclasses
from typing import NamedTuple

from chargesheet_codegen.circuit import Parameter
from chargesheet_codegen.spice.library import normal_function
from chargesheet_models.table import Number, named_keys

from .._device.device import Device, model_of, spec_of, table_of, values_of
from .._spec.study import MISMATCH, STATISTICAL, Study

SIZE_UNITS = ("m", "um")
_MICROMETRES = {"m": ("um", 1e-6), "m^2": ("um^2", 1e-12)}

DTEMP = Parameter("dtemp", 0.0, "K", "temperature above the circuit's", -300.0, 300.0, True, examples=(11.0, -7.0))
TEMP = Parameter(
    "temp",
    -1e3,
    "degC",
    "temperature in place of the circuit's, unless under absolute zero",
    -1e3,
    1e3,
    True,
    examples=(-1e3, 47.0),
)
MULT = Parameter(
    "mult", 1.0, "", "multiplies the device, together with m", 0.0, 1e12, True, is_standard=True, examples=(1.0, 2.5)
)

FEWEST_COPIES = 1e-3  # so that m=0, which turns a device off, divides nothing by zero
COPIES = Parameter("m_for_mismatch", 1.0, "", "follows m; do not set it", per_instance=True, formula="m")
# For the library of a deck, whose temperature is changed from run to run.
WARMER = Parameter("warmer_than_nominal", 0.0, "K", "added to the temperature")


class Form(NamedTuple):
    size_unit: str = "m"
    frozen: bool = False


def multiplier(device: Device) -> str | None:
    """A model that has a use of its own for the name keeps it."""
    model, values = model_of(device), values_of(device)
    taken = (*model.table.terminals, *model.internal_nodes(values), *values.numbers)
    return None if MULT.name in taken else MULT.name


def exported_parameters(device: Device, form: Form) -> list[Parameter]:
    """Those of an instance come first. A frozen one has no range but its own value."""
    numbers = values_of(device).numbers
    own = [
        Parameter(name, float(numbers[name]), key.unit, key.meaning, key.low, key.high, key.per_instance)
        for name, key in named_keys(table_of(device), spec_of(device).values).items()
        if isinstance(key, Number) and name != "temperature" and numbers[name] is not None
    ]
    standard = [
        dataclasses.replace(p, per_instance=True, is_standard=True) for p in model_of(device).instance_parameters
    ]
    parameters = sorted(
        [*own, DTEMP, TEMP, *[MULT] * bool(multiplier(device)), *standard], key=lambda p: not p.per_instance
    )
    return [_in_form(parameter, form) for parameter in parameters]


def library_of(device: Device) -> str:
    """The name before its draws: its process's, or its own."""
    return spec_of(device).study.owner or device.name


def draw_parameters(device: Device, section: str = STATISTICAL) -> list[Parameter]:
    """Those that all instances share."""
    return [
        Parameter(f"draw{n}", 0.0, "", f"standard normal draw for {path}", source=f"{library_of(device)}_draw{n}")
        for n, path in spec_of(device).study.draws * (section == STATISTICAL)
    ]


def local_parameters(device: Device, section: str = STATISTICAL) -> list[Parameter]:
    """Those that each instance draws for itself."""
    study, formula = spec_of(device).study, f"{normal_function(library_of(device))}(1)"
    return [
        Parameter(
            f"mismatch{n}",
            0.0,
            "",
            f"this instance's standard normal draw for {name}",
            per_instance=True,
            formula=formula,
        )
        for n, (name, *_) in enumerate(study.locals * is_sampled(study, section), start=1)
    ]


def is_sampled(study: Study, section: str) -> bool:
    return section in (STATISTICAL, MISMATCH) and section not in dict(study.corners)


def si_factor(parameter: Parameter) -> float:
    return dict(_MICROMETRES.values()).get(parameter.unit, 1.0)


def _in_form(parameter: Parameter, form: Form) -> Parameter:
    if form.frozen and (not parameter.per_instance or parameter in (DTEMP, TEMP)):
        value = parameter.default
        return dataclasses.replace(parameter, low=value, high=value, is_standard=True, is_enforced=True)
    if not parameter.per_instance or parameter.unit not in _MICROMETRES:
        return dataclasses.replace(parameter, is_standard=parameter.is_standard or parameter in (DTEMP, TEMP))
    unit, scale = _MICROMETRES[parameter.unit] if form.size_unit == "um" else (parameter.unit, 1.0)
    default, low, high = (
        float(f"{n / scale:.15g}") if scale != 1 else n for n in (parameter.default, parameter.low, parameter.high)
    )
    return dataclasses.replace(parameter, unit=unit, default=default, low=low, high=high, is_enforced=True)
