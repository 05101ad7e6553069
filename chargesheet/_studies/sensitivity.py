"""Values and derivatives of quantities against process parameters, compiled once for each kind of device."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import jax
import numpy as np

from .._base.errors import InputError
from .._device.broadcasting import broadcasting
from .._device.device import Device, bare, spec_of, with_numbers
from .._device.process import biases_for, devices_of
from .._simulators.bench import SimulationError
from .._spec.members import members_in, prefixed
from .circuits import Circuits
from .deck_slopes import jacobian, measured
from .quantities import Quantity, evaluate


def derivatives(
    device: Device,
    quantities: Sequence[Quantity],
    paths: Sequence[str] = (),
    biases: Mapping[str, Any] | None = None,
    order: int = 0,
) -> Any:
    """An array with the biases' shape, then an axis for the quantities, then `order` axes for the paths.

    A path is a key of the spec, or of a deck.
    """
    biases = dict(biases or {})
    shape = np.broadcast_shapes(*map(np.shape, biases.values()))
    found, rows = np.zeros((len(quantities), *shape, *[len(paths)] * order)), dict[str, list[int]]()
    for row, quantity in enumerate(quantities):
        first, last = quantity.terms[0], quantity.terms[-1]
        if len(quantity.terms) > 1 and (first.owner != last.owner or first.circuits):
            found[row] = _of_ratio(device, quantity, paths, biases, order)
        else:
            rows.setdefault(first.owner, []).append(row)
    for owner, own in rows.items():
        chosen = [quantities[row] for row in own]
        if circuits := chosen[0].terms[0].circuits:
            part = _of_deck(circuits, owner, device, chosen, paths, order)
        else:
            part = _of_member(owner, device, chosen, paths, biases, order)
        found[own] = np.moveaxis(np.broadcast_to(part, (*shape, len(own), *[len(paths)] * order)), len(shape), 0)
    return np.moveaxis(found, 0, len(shape))


def finite(values: Any, quantities: Sequence[Quantity], axis: int = 0) -> Any:
    for quantity, part in zip(quantities, np.moveaxis(values, axis, 0), strict=True):
        if np.isfinite(part).all():
            continue
        for failure in (term.circuits.last_failure for term in quantity.terms if term.circuits):
            if failure:
                raise SimulationError(failure)
        raise InputError(
            f"{quantity.name}: divides by zero for this device, or is not reached. Choose another ratio or bias."
        )
    return values


def _of_member(
    owner: str,
    device: Device,
    quantities: Sequence[Quantity],
    paths: Sequence[str],
    biases: Mapping[str, Any],
    order: int,
) -> Any:
    """Only by its own values, so that the work grows with the number of devices and not with its square."""
    member, spec = devices_of(device, [owner])[owner], spec_of(device)
    follows = next((m.follows for m in members_in(spec.table) if m.name == owner), ())
    reaching = {
        place: path.removeprefix(prefixed(owner, ""))
        for place, path in enumerate(paths if order else ())
        if path in spec.table.by_path
        if path.startswith(prefixed(owner, "")) or (path in follows and prefixed(owner, path) not in spec.values)
    }
    if order and not reaching:
        return 0.0
    own = tuple(path for path in member.parameters if path in reaching.values())
    function = _compiled(tuple(quantity.alone() for quantity in quantities), own, order)
    found = np.asarray(function(bare(member), biases_for(member, biases)))
    for axis in range(-order, 0):
        spread = np.zeros((len(paths), *np.moveaxis(found, axis, 0).shape[1:]))
        spread[list(reaching)] = np.moveaxis(found, axis, 0)[[own.index(path) for path in reaching.values()]]
        found = np.moveaxis(spread, 0, axis)
    return found


def _of_deck(
    circuits: Circuits, deck: str, device: Device, quantities: Sequence[Quantity], paths: Sequence[str], order: int
) -> Any:
    names = [quantity.terms[0].name for quantity in quantities]
    if order > 1:
        raise InputError("--second: a deck's results have first derivatives only. Leave out --deck.")
    return jacobian(circuits, deck, names, device, paths) if order else measured(circuits, deck, names, device)


def _of_ratio(device: Device, quantity: Quantity, paths: Sequence[str], biases: Mapping[str, Any], order: int) -> Any:
    """By the quotient rule."""
    terms = [dataclasses.replace(quantity, terms=(term,)) for term in quantity.terms]
    a, b = zip(
        *(np.moveaxis(derivatives(device, terms, paths, biases, n), -1 - n, 0) for n in range(order + 1)), strict=True
    )
    with np.errstate(all="ignore"):
        ratio = a[0] / b[0]
        if not order:
            return ratio
        slope = (a[1] - ratio[..., None] * b[1]) / b[0][..., None]
        if order == 1:
            return slope
        mixed = slope[..., None] * b[1][..., None, :]
        return (a[2] - mixed - np.swapaxes(mixed, -1, -2) - ratio[..., None, None] * b[2]) / b[0][..., None, None]


@cache
def _compiled(quantities: tuple[Quantity, ...], paths: tuple[str, ...], order: int) -> Callable[..., Any]:
    def compute(device: Device, biases: Mapping[str, Any]) -> Any:
        def function(numbers: Any) -> Any:
            return evaluate(with_numbers(device, dict(zip(paths, numbers, strict=True))), quantities, biases)

        for _ in range(order):
            function = jax.jacfwd(function)
        return function(jax.numpy.array([device.parameters[path] for path in paths]))

    return broadcasting(compute)
