"""A device: a checked process, with its model."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from chargesheet_models.model import Model, Sweep, Values
from chargesheet_models.network import pin_voltages, small_signal_groups
from chargesheet_models.table import Key, Number, named_keys

from ._biases import check_biases, check_frequencies, sweeps_of
from ._broadcasting import as_real
from ._errors import InputError, quoted
from ._registry import model_for
from ._results import Results
from ._spec.spec import Spec, complete, overlay
from ._spec.values import BadValueError, check_range, read_value, unknown_key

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
        keys, values = self._spec.table.keys, self._spec.values
        return {key.path: values[key.path] for key in keys if isinstance(key, Number) and key.path in values}

    def evaluate(self, *, per_area: bool = False, freq: Any = None, regional: bool = False, **biases: Any) -> Results:
        """The columns of `sweep` at the given node voltages, which broadcast as in NumPy.

        `freq`, in Hz, adds the small-signal columns, and `regional` the textbook approximations.
        """
        inputs, groups = self._biases(biases), self._model.columns
        if regional:
            groups += self._model.approximations
        if freq is not None:
            freq = as_real("freq", freq)
            check_frequencies(_known_part(freq))
            inputs["freq"] = jax.device_put(freq)
            groups += small_signal_groups(self._model)
        return Results(groups, self._values, inputs, per_area)

    def info(self) -> Results:
        """The figures of `info`, per area."""
        return Results(self._model.figures, self._values, {}, per_area=False)

    def transient(self, time: Any, **biases: Any) -> Results:
        """The response to straight lines through the samples, from rest at the first.

        Two samples at one time make a step. Differentiable in reverse mode.
        """
        from ._transient import transient

        time, waves = as_real("time", time), self._biases(biases)
        for name, volts in waves.items():
            if np.ndim(time) != 1 or len(time) < 2 or np.shape(volts) not in ((), np.shape(time)):
                raise InputError(f"time and {name}: must be flat arrays of the same length, two samples or more.")
        if not (np.diff(_known_part(time)) >= 0).all() or not np.isfinite(_known_part(time)).all():
            raise InputError("time: must be finite, and must never go backwards.")
        waves = {name: jnp.broadcast_to(volts, np.shape(time)) for name, volts in waves.items()}
        pins = jnp.stack(jnp.broadcast_arrays(*pin_voltages(self._spec.table, waves)), axis=1)
        columns = transient(self._model, self._single_values, jnp.asarray(time), pins)
        return Results((), self._values, {"time": time, **waves, **columns}, per_area=False)

    def profile(self, **biases: Any) -> Results:
        """The semiconductor against depth, at one bias. Confinement is left out."""
        group, inputs = self._model.profile, self._biases(biases)
        if group is None:
            raise InputError(f"{self.name}: a {self._spec.table.device} has no profile against depth.")
        if swept := [name for name, volts in inputs.items() if np.ndim(volts)]:
            raise InputError(f"{swept[0]}: a profile is for one voltage.")
        columns = Results((group,), self._single_values, inputs, per_area=False).as_dict()
        return Results((), self._values, {field.name: columns[field.name] for field in group.fields}, per_area=False)

    def ramp_capacitance(self, vg: Any, rate: Any) -> Any:
        """Current over dV/dt, as a ramp of `rate` V/s that starts at rest passes each of `vg`."""
        from ._experiments import ramp_capacitance

        return ramp_capacitance(self, as_real("vg", vg), as_real("rate", rate))

    def retention_time(self, vg: Any, fraction: Any = 0.9) -> Any:
        """Seconds from a step, flat band to `vg`, until the inversion charge is `fraction` of its last value."""
        from ._experiments import retention_time

        return retention_time(self, as_real("vg", vg), as_real("fraction", fraction))

    def transfer_efficiency(self, freq: Any) -> Any:
        """The share of a half-full packet that a CCD hands on at each transfer, at these clock frequencies."""
        from ._clocking import transfer_efficiency

        return transfer_efficiency(self, as_real("freq", freq))

    def replace(self, changes: Mapping[str, Any]) -> Device:
        """A copy with other values: SI numbers, arrays, tracers, or text as in a spec."""
        table, values = self._spec.table, dict(self._spec.values)
        problems: list[str] = []
        restated: dict[str, Any] = {}
        for path, value in changes.items():
            if path not in table.by_path:
                problems.append(f"replace: {unknown_key(str(path), table.by_path)}")
                continue
            try:
                value = _checked(table.by_path[path], value)
            except BadValueError as error:
                problems.append(f"replace: {path}: {error}.")
                continue
            # Moving a number leaves all else alone; anything more is laid on as `--set` would.
            moved = path in self.parameters and value is not None
            (values if moved else restated)[path] = value
        if not problems:
            faults = [*overlay(table, values, restated), *complete(table, values)]
            problems = [f"replace: {path}: {message}." for path, message in faults]
        if problems:
            raise InputError(*problems)
        return Device(dataclasses.replace(self._spec, values=values))

    def __repr__(self) -> str:
        return f"<chargesheet {self._spec.table.device} '{self.name}'>"

    @property
    def _model(self) -> Model:
        return model_for(self._spec.table)

    @property
    def _values(self) -> Values:
        table, values = self._spec.table, self._spec.values
        keys = named_keys(table, values)
        numbers = {name: values.get(key.path) for name, key in keys.items() if isinstance(key, Number)}
        options = {name: values.get(key.path) for name, key in keys.items() if not isinstance(key, Number)}
        return Values({**numbers, **table.derive(values)}, options)

    @property
    def _single_values(self) -> Values:
        for path, value in self.parameters.items():
            if np.ndim(value):
                raise InputError(f"{path}: holds an array, and this needs one device. Give it a single value.")
        return self._values

    @property
    def _sweeps(self) -> list[Sweep]:
        return sweeps_of(self._model, self.info().as_dict())

    def _cautions_at(self, biases: Mapping[str, Any]) -> Iterator[str]:
        if (group := self._model.past_range) is None or not biases:
            return
        inputs = self._biases({name: volts for name, volts in biases.items() if name != "freq"})
        beyond = Results((group,), self._values, inputs, per_area=False).as_dict()
        for name in (field.name for field in group.fields if np.any(beyond[field.name] > 0)):
            end = float(self.info().as_dict()[name])
            yield f"{self.name}: a bias is past {name} = {end:.3g} V, where the model's range ends."

    def _require_kind(self, kind: str, what: str) -> None:
        if self._spec.table.device != kind:
            raise InputError(f"{self.name}: {what} is for a {kind}, and this is a {self._spec.table.device}.")

    def _with_numbers(self, numbers: Mapping[str, Any]) -> Device:
        """`replace` for numbers that the spec already has, with no checks."""
        return Device(dataclasses.replace(self._spec, values={**self._spec.values, **numbers}))

    def _bare(self) -> Device:
        """With only what the equations read, so that devices of one kind share their compiled code."""
        table, numbers = self._spec.table, self.parameters
        values = {path: v for path, v in self._spec.values.items() if table.by_path[path].name or path in numbers}
        return Device(Spec(table, "", None, values))

    def _biases(self, biases: Mapping[str, Any]) -> dict[str, Any]:
        names, given = self._spec.table.biases, {name: as_real(name, value) for name, value in biases.items()}
        check_biases(names, {name: _known_part(value) for name, value in given.items()})
        return {name: jax.device_put(given.get(name, np.zeros(()))) for name in names}

    def tree_flatten(self) -> tuple[list[Any], tuple[Any, ...]]:
        spec, numbers = self._spec, self.parameters
        words = tuple(sorted((path, word) for path, word in spec.values.items() if path not in numbers))
        return list(numbers.values()), (spec.table, spec.name, spec.file_name, spec.study, words, tuple(numbers))

    @classmethod
    def tree_unflatten(cls, static: tuple[Any, ...], leaves: Sequence[Any]) -> Device:
        table, name, file_name, study, words, paths = static
        return cls(Spec(table, name, file_name, dict(words) | dict(zip(paths, leaves, strict=True)), study))


def require_device(device: object) -> None:
    if not isinstance(device, Device):
        raise InputError(f"{quoted(device)} is not a device. Get one from chargesheet.load(spec).")


def _checked(key: Key, value: Any) -> Any:
    if value is None:
        return None
    if isinstance(value, str) or not isinstance(key, Number):
        return read_value(key, str(value))
    value = as_real(key.path, value)
    known = _known_part(value)
    for extreme in (known.min(), known.max()) if known.size else ():
        check_range(key, extreme, f"{extreme:g} {key.unit}".rstrip() + " (numbers here are SI)")
    return float(value) if isinstance(value, np.ndarray) and not value.ndim else value


def _known_part(value: Any) -> Any:
    """What can be checked now: a tracer has no value yet."""
    return np.empty(0) if isinstance(value, jax.core.Tracer) else value
