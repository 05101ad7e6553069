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
    """A device with its process values. `load` makes one, and the constructor's `spec` is internal.

    It cannot be changed, and `replace` makes a copy with other values. It is a JAX pytree whose leaves are the process
    values, so `jax.grad` can differentiate with respect to all of them at once.

    Examples:
        >>> cap = chargesheet.load("yaml_specs/textbook_nmos_cap.yaml")
        >>> jax.grad(lambda device: device.info().v_t)(cap).parameters["oxide.thickness"].item() > 0
        True
    """

    __slots__ = ("_spec",)

    def __init__(self, spec: Spec) -> None:
        self._spec = spec

    @property
    def name(self) -> str:
        """The name of the exported module and subcircuit."""
        return self._spec.name

    @property
    def parameters(self) -> dict[str, Any]:
        """Each numeric process value by its path in the spec, in SI units."""
        return self._spec.numbers

    def evaluate(self, *, per_area: bool = False, freq: Any = None, regional: bool = False, **biases: Any) -> Results:
        """Computes the currents, charges and capacitances at given voltages.

        Args:
            per_area: Whether to give the results for each m², and not for the whole device.
            freq: Frequencies in Hz. They add the small-signal columns `c` and `g`, and the noise `s_i`.
            regional: Whether to add the textbook approximations.
            **biases: The voltage of each pin in V, such as `vg` and `vd`. Arrays broadcast as in NumPy, and a pin left
                out is at 0.

        Returns:
            The columns of `chargesheet sweep`, in SI units. Currents are positive into the pin.

        Raises:
            InputError: If a bias is unknown, or outside ±100 V.

        Examples:
            >>> nmos = chargesheet.load("yaml_specs/cmos_n.yaml")
            >>> nmos.evaluate(vg=[1.0, 2.0, 3.0], vd=0.1).i_d.shape
            (3,)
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
        """Computes the figures that do not depend on the bias, such as the threshold.

        Returns:
            The figures of `chargesheet info`, in SI units. Capacitances and charges are for each m².

        Examples:
            >>> round(float(chargesheet.load("yaml_specs/textbook_nmos_cap.yaml").info().v_t), 3)
            0.265
        """
        return Results(model_of(self).figures, values_of(self), {}, per_area=False)

    def transient(self, time: Any, **biases: Any) -> Results:
        """Computes the response to piecewise-linear voltages, starting at rest. It is differentiable in reverse mode.

        Args:
            time: The times of the samples in s, which never go backwards. Two samples at one time make a step.
            **biases: The voltage of each pin in V, as one value or as one for each time.

        Returns:
            The waveforms in SI units, among them `q_in`, the charge that has flowed into the first biased pin.

        Raises:
            InputError: If the arrays differ in length, or the time goes backwards.
            ChargesheetError: If the waveform has too few samples where it is steep.

        Examples:
            >>> chargesheet.load("yaml_specs/textbook_nmos_cap.yaml").transient([0, 1e-3], vg=[0, 1.0]).q_in.shape
            (2,)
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
        """Computes the potential, field, carriers and bands against depth. Quantum confinement is left out.

        Args:
            **biases: One voltage in V for each pin.

        Returns:
            Arrays along the depth, in SI units, with the bands in eV.

        Raises:
            InputError: If the device is not a MOS capacitor or a diode, or its doping is not uniform.

        Examples:
            >>> potential = chargesheet.load("yaml_specs/textbook_nmos_cap.yaml").profile(vg=1.5).psi
        """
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
        """Computes a MOS capacitor's C–V as a voltage ramp measures it, which is the current over dV/dt.

        Args:
            vg: The gate's voltages in V, rising or falling. The ramp starts at rest at the first.
            rate: The ramp's speed, in V/s.

        Returns:
            The capacitance in F at each voltage.

        Raises:
            InputError: If the device is not a MOS capacitor, or the voltages change direction.

        Examples:
            >>> chargesheet.load("yaml_specs/dynamic_cap.yaml").ramp_capacitance([-1.0, 0.0, 1.0], 0.1).shape
            (3,)
        """
        found: Array = experiment(self, "ramp_capacitance", "a ramp's C–V", as_real("vg", vg), as_real("rate", rate))
        return found

    def retention_time(self, vg: Any, fraction: Any = 0.9) -> Array:
        """Computes how long a MOS capacitor's inversion layer takes to form, after a step from flat band.

        Args:
            vg: The gate's voltage after the step, in V.
            fraction: The fraction of the final inversion charge to wait for.

        Returns:
            The time, in s.

        Raises:
            InputError: If the spec has no `substrate.lifetime`, or the step does not reach the threshold.

        Examples:
            >>> seconds = chargesheet.load("yaml_specs/dynamic_cap.yaml").retention_time(2.0)
        """
        arguments = as_real("vg", vg), as_real("fraction", fraction)
        found: Array = experiment(self, "retention_time", "a retention time", *arguments)
        return found

    def transfer_efficiency(self, freq: Any) -> Array:
        """Computes the fraction of a half-full packet that a CCD passes on at each transfer.

        Args:
            freq: The clock's frequencies, in Hz.

        Returns:
            The efficiency at each frequency, from 0 to 1.

        Raises:
            InputError: If the device is not a CCD.

        Examples:
            >>> float(chargesheet.load("yaml_specs/ccd_register.yaml").transfer_efficiency(1e6)) > 0.999
            True
        """
        found: Array = experiment(self, "transfer_efficiency", "a transfer efficiency", as_real("freq", freq))
        return found

    def replace(self, changes: Mapping[str, Any]) -> Self:
        """Makes a copy with other process values.

        Args:
            changes: The new values by key. Each is a number in SI units, an array, a JAX tracer, text as in a spec, or
                None to remove the key.

        Returns:
            The new device. With arrays, its results broadcast over them.

        Raises:
            InputError: If a key is unknown, or a value is outside the model's range.

        Examples:
            >>> cap = chargesheet.load("yaml_specs/textbook_nmos_cap.yaml")
            >>> cap.replace({"oxide.thickness": 5e-9}).parameters["oxide.thickness"]
            5e-09
        """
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
