"""A process: several devices that share values, corners and draws."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any, TypeVar

import jax
from jax import Array

from .._base.errors import InputError, quoted, suggestion
from .._base.ranges import check_biases
from .._spec.members import Member, joined, member_specs, members_in
from .._spec.spec import Spec
from .device import Device, is_built_in, model_of, spec_of, table_of, values_of
from .experiments import ExperimentName, experiment_of
from .registry import Packed, packed, unpacked
from .results import Results, ResultsByDevice

T = TypeVar("T")


@jax.tree_util.register_pytree_node_class
class Process(Device):
    """Several devices that share values, corners and variation. `load` makes one from a spec with `devices`.

    It has the methods of `Device`. `process["nmos"]` is one of its devices, and keys and results start with that name,
    as in `nmos.v_t`. A bias goes to each device that has that pin. The constructor's `spec` is internal.

    Raises:
        InputError: If a device's name is unknown, or a method for one device suits several.

    Examples:
        >>> list(chargesheet.load("examples/cmos.yaml"))
        ['nmos', 'pmos', 'cap']
    """

    __slots__ = ()

    def __getitem__(self, name: str) -> Device:
        if name not in self:
            raise _NoDeviceError(
                f"{self.name}: has no device {quoted(name)}.{suggestion(str(name), self)} There are: {', '.join(self)}."
            )
        return devices_of(self, [name])[name]

    def __iter__(self) -> Iterator[str]:
        return (member.name for member in members_in(table_of(self)))

    def __contains__(self, name: object) -> bool:
        return name in list(self)

    def evaluate(self, *, per_area: bool = False, freq: Any = None, regional: bool = False, **biases: Any) -> Results:
        def of(device: Device) -> Results:
            return device.evaluate(per_area=per_area, freq=freq, regional=regional, **biases_for(device, biases))

        return self._each(of, biases)

    def info(self) -> Results:
        return self._each(lambda device: device.info(), {})

    def transient(self, time: Any, **biases: Any) -> Results:
        return self._each(lambda device: device.transient(time, **biases_for(device, biases)), biases)

    def profile(self, **biases: Any) -> Results:
        return only_one(self, has_profile, "a profile against depth").profile(**biases)

    def ramp_capacitance(self, vg: Any, rate: Any) -> Array:
        return only_one(self, has_experiment("ramp_capacitance"), "a ramp's C–V").ramp_capacitance(vg, rate)

    def retention_time(self, vg: Any, fraction: Any = 0.9) -> Array:
        return only_one(self, has_experiment("retention_time"), "a retention time").retention_time(vg, fraction)

    def transfer_efficiency(self, freq: Any) -> Array:
        return only_one(self, has_experiment("transfer_efficiency"), "a transfer efficiency").transfer_efficiency(freq)

    def __repr__(self) -> str:
        return f"<chargesheet process '{self.name}': {', '.join(self)}>"

    def __reduce__(self) -> tuple[Any, ...]:
        spec = spec_of(self)
        parts = [(m.name, packed(m.table), m.follows, m.own, m.values_in(spec.values)) for m in members_in(spec.table)]
        return _unpickled, (parts, spec.name, spec.file_name, spec.study)

    def _each(self, results_of: Callable[[Device], Results], biases: Mapping[str, Any]) -> Results:
        check_biases(table_of(self).biases, dict.fromkeys(biases, 0.0))
        inputs = ("time", "freq", *table_of(self).biases)
        return ResultsByDevice({name: results_of(device) for name, device in devices_of(self).items()}, inputs)


class _NoDeviceError(InputError, KeyError):
    pass


def _unpickled(parts: list[tuple[str, Packed, Any, Any, Any]], name: str, file_name: str, study: Any) -> Process:
    table, values = joined({Member(n, unpacked(model), *paths): values for n, model, *paths, values in parts})
    return Process(Spec(table, name, file_name, values, study))


def device_for(spec: Spec) -> Device:
    return Process(spec) if members_in(spec.table) else Device(spec)


def devices_of(device: Device, names: Collection[str] | None = None) -> dict[str, Device]:
    """Those of a process, by name. A single device is its own only one, with the empty name."""
    return {name: Device(spec) for name, spec in member_specs(spec_of(device), names).items()}


def own_devices(device: Device) -> list[Device]:
    """Those whose model is the user's."""
    return [member for member in devices_of(device).values() if not is_built_in(member)]


def biases_for(device: Device, biases: Mapping[str, T]) -> dict[str, T]:
    return {name: volts for name, volts in biases.items() if name == "freq" or name in table_of(device).biases}


def only_one(device: Device, suits: Callable[[Device], bool], what: str) -> Device:
    """For work that is done on one device. A process must have just one that suits it."""
    if not isinstance(device, Process):
        return device
    found = {name: member for name, member in devices_of(device).items() if suits(member)}
    if not found:
        raise InputError(f"{device.name}: has no device with {what}.")
    first, *others = found
    if others:
        raise InputError(
            f"{device.name}: {what} is for one device. Choose from {', '.join(found)}: "
            f"--device {first}, or process['{first}'] in Python."
        )
    return found[first]


def has_profile(device: Device) -> bool:
    return (group := model_of(device).profile) is not None and group.applies(values_of(device))


def has_experiment(name: ExperimentName) -> Callable[[Device], bool]:
    return lambda device: experiment_of(table_of(device), name) is not None
