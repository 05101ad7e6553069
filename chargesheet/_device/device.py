"""A device: a checked process, with its model.

Its methods are promised to users. The functions after the class are the interface for the rest of the package.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from chargesheet_models.model import Model, Sweep, Values
from chargesheet_models.network import pin_voltages, small_signal_groups
from chargesheet_models.table import Number, Table, named_keys

from .._base.errors import ChargesheetError, InputError
from .._base.ranges import check_biases, check_frequencies
from .._spec.spec import Spec
from .._spec.tables import BUILT_IN_TABLES, is_own
from .broadcasting import as_real, known_part
from .experiments import ExperimentName, experiment_of
from .registry import Packed, model_for, packed, unpacked
from .replacing import replaced
from .results import Results, known_results
from .sweeps import sweeps_in_range

jax.config.update("jax_enable_x64", True)


@jax.tree_util.register_pytree_node_class
class Device:
    """An immutable pytree whose leaves are the process values. Get one from `load`."""

    __slots__ = ("_spec",)

    def __init__(self, spec: Spec) -> None:
        self._spec = spec

    @property
    def name(self) -> str:
        return self._spec.name

    @property
    def parameters(self) -> dict[str, Any]:
        """Each numeric process value by its path in the spec, in SI units."""
        return self._spec.numbers

    def evaluate(self, *, per_area: bool = False, freq: Any = None, regional: bool = False, **biases: Any) -> Results:
        """The columns of `sweep` at the given node voltages, which broadcast as in NumPy.

        `freq`, in Hz, adds the small-signal columns, and `regional` the textbook approximations.
        """
        model = model_of(self)
        inputs, groups = all_biases(self, biases), model.columns
        if regional:
            groups += model.approximations
        if freq is not None:
            freq = as_real("freq", freq)
            check_frequencies(known_part(freq))
            inputs["freq"] = jax.device_put(freq)
            groups += small_signal_groups(model)
        return Results(groups, values_of(self), inputs, per_area)

    def info(self) -> Results:
        """The figures of `info`, per area."""
        return Results(model_of(self).figures, values_of(self), {}, per_area=False)

    def transient(self, time: Any, **biases: Any) -> Results:
        """The response to straight lines through the samples, from rest at the first.

        Two samples at one time make a step. Differentiable in reverse mode.
        """
        from .transient import transient

        time, waves = as_real("time", time), all_biases(self, biases)
        for name, volts in waves.items():
            if np.ndim(time) != 1 or len(time) < 2 or np.shape(volts) not in ((), np.shape(time)):
                raise InputError(f"time and {name}: must be flat arrays of the same length, two samples or more.")
        if not (np.diff(known_part(time)) >= 0).all() or not np.isfinite(known_part(time)).all():
            raise InputError("time: must be finite, and must never go backwards.")
        waves = {name: jnp.broadcast_to(volts, np.shape(time)) for name, volts in waves.items()}
        pins = jnp.stack(jnp.broadcast_arrays(*pin_voltages(table_of(self), waves)), axis=1)
        columns = transient(model_of(self), single_values(self), jnp.asarray(time), pins)
        return known_results({"time": time, **waves, **columns})

    def profile(self, **biases: Any) -> Results:
        """The semiconductor against depth, at one bias. Confinement is left out."""
        group, inputs = model_of(self).profile, all_biases(self, biases)
        if group is None:
            raise InputError(f"{self.name}: a {table_of(self).device} has no profile against depth.")
        if not group.applies(values_of(self)):
            raise InputError(
                f"{self.name}: a profile against depth is for a uniform doping. Remove the step to see one."
            )
        if swept := [name for name, volts in inputs.items() if np.ndim(volts)]:
            raise InputError(f"{swept[0]}: a profile is for one voltage.")
        columns = Results((group,), single_values(self), inputs, per_area=False).as_dict()
        return known_results({field.name: columns[field.name] for field in group.fields})

    def ramp_capacitance(self, vg: Any, rate: Any) -> Array:
        """Current over dV/dt, as a ramp of `rate` V/s that starts at rest passes each of `vg`."""
        found: Array = experiment(self, "ramp_capacitance", "a ramp's C–V", as_real("vg", vg), as_real("rate", rate))
        return found

    def retention_time(self, vg: Any, fraction: Any = 0.9) -> Array:
        """Seconds from a step, flat band to `vg`, until the inversion charge is `fraction` of its last value."""
        arguments = as_real("vg", vg), as_real("fraction", fraction)
        found: Array = experiment(self, "retention_time", "a retention time", *arguments)
        return found

    def transfer_efficiency(self, freq: Any) -> Array:
        """The share of a half-full packet that a register hands on at each transfer, at these clock frequencies."""
        found: Array = experiment(self, "transfer_efficiency", "a transfer efficiency", as_real("freq", freq))
        return found

    def replace(self, changes: Mapping[str, Any]) -> Self:
        """A copy with other values: SI numbers, arrays, tracers, or text as in a spec."""
        return type(self)(replaced(self._spec, changes, "replace"))

    def __repr__(self) -> str:
        return f"<chargesheet {self._spec.table.device} '{self.name}'>"

    def __reduce__(self) -> tuple[Any, ...]:
        spec = self._spec
        return _unpickled, (packed(spec.table), spec.name, spec.file_name, dict(spec.values), spec.study)

    def tree_flatten(self) -> tuple[list[Any], tuple[Any, ...]]:
        spec, numbers = self._spec, self.parameters
        words = tuple(sorted((path, word) for path, word in spec.values.items() if path not in numbers))
        return list(numbers.values()), (spec.table, spec.name, spec.file_name, spec.study, words, tuple(numbers))

    @classmethod
    def tree_unflatten(cls, static: tuple[Any, ...], leaves: Sequence[Any]) -> Device:
        table, name, file_name, study, words, paths = static
        return cls(Spec(table, name, file_name, dict(words) | dict(zip(paths, leaves, strict=True)), study))


def _unpickled(model: Packed, *rest: Any) -> Device:
    return Device(Spec(unpacked(model), *rest))


def spec_of(device: Device) -> Spec:
    return device._spec  # noqa: SLF001 (the one way in)


def table_of(device: Device) -> Table:
    return spec_of(device).table


def is_built_in(device: Device) -> bool:
    return not is_own(table_of(device))


def model_of(device: Device) -> Model:
    return model_for(table_of(device))


def values_of(device: Device) -> Values:
    """The process as the equations see it."""
    table, values = table_of(device), spec_of(device).values
    keys = named_keys(table, values)
    numbers = {name: values.get(key.path) for name, key in keys.items() if isinstance(key, Number)}
    options = {name: values.get(key.path) for name, key in keys.items() if not isinstance(key, Number)}
    return Values({**numbers, **table.derive(values)}, options)


def single_values(device: Device) -> Values:
    """The same, for work that cannot take arrays of processes."""
    check_single(device)
    return values_of(device)


def check_single(device: Device) -> None:
    for path, value in device.parameters.items():
        if np.ndim(value):
            raise InputError(f"{path}: holds an array, and this needs one device. Give it a single value.")


def sweeps_of(device: Device) -> list[Sweep]:
    try:
        figures: dict[str, Any] = device.info().as_dict()
    except ChargesheetError:  # `check` must still sweep a model that is NaN at no bias
        figures = {field.name: np.nan for group in model_of(device).figures for field in group.fields}
        if np.isnan([(sweep.start, sweep.stop) for sweep in sweeps_in_range(model_of(device), figures)]).any():
            raise
    return sweeps_in_range(model_of(device), figures)


def with_values(device: Device, values: Mapping[str, Any]) -> Device:
    """The same kind of device with just these values, unchecked."""
    return type(device)(dataclasses.replace(spec_of(device), values=values))


def with_changes(device: Device, changes: Mapping[str, Any], place: str) -> Device:
    """`replace`, with messages that start at `place`."""
    return type(device)(replaced(spec_of(device), changes, place))


def with_numbers(device: Device, numbers: Mapping[str, Any]) -> Device:
    """`replace` for numbers that the spec already has, unchecked."""
    return with_values(device, {**spec_of(device).values, **numbers})


def bare(device: Device) -> Device:
    """With only what the equations read, so that devices of one kind share their compiled code."""
    table, numbers = table_of(device), device.parameters
    values = {path: v for path, v in spec_of(device).values.items() if table.by_path[path].name or path in numbers}
    return Device(Spec(table, "", None, values))


def all_biases(device: Device, biases: Mapping[str, Any]) -> dict[str, Any]:
    """Checked, with 0 for each one that is not given."""
    names, given = table_of(device).biases, {name: as_real(name, value) for name, value in biases.items()}
    check_biases(names, {name: known_part(value) for name, value in given.items()})
    return {name: jax.device_put(given.get(name, np.zeros(()))) for name in names}


def experiment(device: Device, name: ExperimentName, what: str, *arguments: Any) -> Any:
    """Runs an experiment that only some kinds of device have."""
    kind = table_of(device).device
    if (run := experiment_of(table_of(device), name)) is None:
        others = " or ".join(other for other, table in BUILT_IN_TABLES.items() if experiment_of(table, name))
        raise InputError(f"{device.name}: {what} is for a {others}, and this is a {kind}.")
    return run(device, *arguments)
