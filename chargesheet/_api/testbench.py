"""A deck as a function that JAX can differentiate. ngspice runs in a callback."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.custom_derivatives import SymbolicZero

from .._base.errors import InputError
from .._device.broadcasting import as_real
from .._device.device import Device, check_single, spec_of
from .._device.process import device_for
from .._device.replacing import rechecked
from .._simulators.bench import SimulationError
from .._simulators.decks import Deck, deck_files, deck_name
from .._simulators.process import on_all_cores
from .._studies.circuits import Circuits, prepared
from .._studies.deck_keys import parameter_key, parameter_value
from .._studies.deck_slopes import OF_THE_BASE, jacobian, measured
from .decks import deck_for
from .load import Described, as_device
from .options import FilePath, as_path


class Testbench:
    """An ngspice deck as a function that JAX can differentiate. `deck` makes one.

    Args:
        path: The deck's file.

    Examples:
        >>> chargesheet.deck("examples/ota.cir")
        <chargesheet deck 'ota'>
    """

    def __init__(self, path: FilePath) -> None:
        self._path = as_path("deck", path)
        self._files, self._name, self._lock = deck_files(self._path), deck_name(self._path), threading.Lock()
        self._decks: dict[Any, Deck] = {}
        self._circuits: dict[Any, Circuits] = {}

    def measure(self, device: Described, /, **parameters: Any) -> dict[str, Array]:
        """Runs the deck with a device or process, and returns its measurements.

        It works under `jax.grad`, `jacrev`, `jacfwd`, `jit` and `vmap`, with respect to both the device and the
        parameters. It has first derivatives only.

        Args:
            device: A device or process from `load`, or the path or dict of its spec.
            **parameters: New values for the deck's top-level `.param` lines, in SI units.

        Returns:
            Each measurement by its name, in SI units.

        Raises:
            InputError: If a parameter is unknown, or the deck places no device of the spec.
            ChargesheetError: If the simulation fails. Under `jit`, JAX wraps this in an error of its own.

        Examples:
            >>> ota = chargesheet.deck("examples/ota.cir")
            >>> float(ota.measure("examples/cmos.yaml", win=20e-6)["gain"]) > 30
            True
        """
        device = device if isinstance(device, Device) else as_device(device)
        check_single(device)
        kind, own = jax.tree.structure(device), device.parameters
        if kind not in self._decks:
            self._decks[kind] = deck_for(self._files, [jax.tree.map(_any_number, device)])
        for name, value in parameters.items():
            key = parameter_key([self._decks[kind]], f"{self._name}.{name}", "measure") or name
            own = own | {key: parameter_value(value, name) if isinstance(value, str) else as_real(name, value)}
            if np.ndim(own[key]):
                raise InputError(f"{name}: holds an array, and a run takes one value. Use jax.vmap for several.")
        if _are_known(own.values()):  # a first run settles which of the things that it prints are numbers
            self._simulated(kind, [*own], None, None, np.array([*own.values()], float))
        names = [measure.name for measure in self._decks[kind].measures]
        values = _differentiable(partial(self._simulated, kind, [*own], names), len(names))(*own.values())
        return dict(zip(names, values, strict=True))

    def _simulated(
        self, kind: Any, paths: Sequence[str], names: Sequence[str] | None, by: Sequence[int] | None, numbers: Any
    ) -> Any:
        """The values, or else their Jacobian by those of the `paths`."""
        values, name = dict(zip(paths, np.asarray(numbers, float).tolist(), strict=True)), self._name
        if not np.isfinite(list(values.values())).all():
            raise InputError(
                f"{next(path for path, v in values.items() if not np.isfinite(v))}: is not a finite number."
            )
        device = jax.tree.unflatten(kind, [values.pop(path) for path in paths[: kind.num_leaves]])
        device = device_for(rechecked(spec_of(device)))
        with self._lock, on_all_cores() as pool:
            if kind not in self._circuits:
                self._circuits[kind] = prepared([self._decks[kind]], [device], pool, card=False, scheduler=None)
                self._decks[kind] = self._circuits[kind].decks[name]
            circuits = self._circuits[kind].around(device).with_values(values)
            circuits.use(pool)
            if names is None:
                return None
            if lost := {*names} - {measure.name for measure in self._decks[kind].measures}:
                raise InputError(f"{self._path}: {min(lost)} is not one number. Call measure once outside jit first.")
            if np.isnan(found := measured(circuits, name, names, device)).any():
                raise SimulationError(circuits.last_failure)
            return found if by is None else self._jacobian(circuits, names, device, [paths[place] for place in by])

    def _jacobian(self, circuits: Circuits, names: Sequence[str], device: Device, paths: Sequence[str]) -> Any:
        """A deck that sets its temperature has it whatever the spec says."""
        heating = [path for path in paths if path in device.parameters and path.rpartition(".")[2] == "temperature"]
        found = jacobian(circuits, self._name, names, device, [*paths, *(OF_THE_BASE + path for path in heating)])
        found[:, [paths.index(path) for path in heating]] += found[:, len(paths) :]
        if np.isnan(found).any():
            path = [*paths, *heating][np.isnan(found).any(axis=0).argmax()]
            raise SimulationError(f"{self._path}: has no derivative by {path}. {circuits.last_failure}".strip())
        return found[:, : len(paths)]

    def __repr__(self) -> str:
        return f"<chargesheet deck '{self._name}'>"


def deck(path: FilePath) -> Testbench:
    """Reads an ngspice deck, with the files that it includes.

    Args:
        path: The deck's file. It places the spec's devices by name, and includes no library for them.

    Returns:
        A test bench, whose `measure` runs the deck.

    Raises:
        InputError: If the deck or a file that it includes cannot be read.

    Examples:
        >>> ota = chargesheet.deck("examples/ota.cir")
    """
    return Testbench(path)


def _any_number(leaf: Any) -> Any:
    """Reading a deck needs only the names of a device's parameters."""
    return 1.0 if isinstance(leaf, jax.core.Tracer) else leaf


def _are_known(numbers: Any) -> bool:
    return not any(isinstance(number, jax.core.Tracer) for number in numbers)


def _differentiable(simulated: Callable[[Sequence[int] | None, Any], Any], count: int) -> Callable[..., Array]:
    def called(by: Sequence[int] | None, numbers: Sequence[Any]) -> Array:
        if _are_known(numbers):  # so that an error reaches the user as it is
            return jnp.asarray(simulated(by, np.array(numbers, float)))
        shape = jax.ShapeDtypeStruct((count,) if by is None else (count, len(by)), jnp.float64)
        found: Array = jax.pure_callback(
            partial(simulated, by), shape, jnp.array(numbers, float), vmap_method="sequential"
        )
        return found

    @jax.custom_jvp
    def function(*numbers: Any) -> Array:
        return called(None, numbers)

    def slopes(numbers: Sequence[Any], tangents: Sequence[Any]) -> tuple[Array, Array]:
        by = [place for place, tangent in enumerate(tangents) if not isinstance(tangent, SymbolicZero)]
        return function(*numbers), called(by, numbers) @ jnp.array([tangents[place] for place in by])

    function.defjvp(slopes, symbolic_zeros=True)
    return function
