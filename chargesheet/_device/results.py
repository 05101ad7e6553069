"""Evaluates a model's results, each group only when it is first asked for."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import jax
import numpy as np

from chargesheet_models.model import Group, Values, applicable, compute

from .._base.errors import ChargesheetError, suggestion
from .._base.text import aligned
from .broadcasting import broadcasting, is_traced


@cache
def _compiled(groups: tuple[Group, ...], per_area: bool) -> Callable[..., Any]:
    def scaled(p: Values, inputs: Mapping[str, Any]) -> dict[str, Any]:
        divided = {field.name for group in groups for field in group.fields if per_area and field.scales_with_area}
        return {name: v / p.area if name in divided else v for name, v in compute(groups, p, inputs).items()}

    return broadcasting(scaled)


@jax.tree_util.register_pytree_node_class
class Results:
    """Named arrays in SI units, from a device's `evaluate`, `info`, `transient` or `profile`.

    Read one as `results.c_lf` or as `results["c_lf"]`. Each is computed when it is first read. The device makes these
    objects, and the constructor's `groups`, `p`, `biases` and `per_area` are internal.

    Raises:
        AttributeError: If there is no result of that name. The message lists the names.
        ChargesheetError: If the model has no finite value at the bias.

    Examples:
        >>> chargesheet.load("yaml_specs/textbook_nmos_cap.yaml").evaluate(vg=[-1.0, 1.0]).c_lf.shape
        (2,)
    """

    def __init__(self, groups: Sequence[Group], p: Values | None, biases: Mapping[str, Any], per_area: bool):
        self._groups = {field.name: group for group in (applicable(groups, p) if p else ()) for field in group.fields}
        self._inputs, self._per_area = (p, biases), per_area
        self._names = (*biases, *self._groups)
        self._known = dict(biases)

    def __getattr__(self, name: str) -> jax.Array:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self._names:
            names = self._names
            if name in ("c", "g") and self._groups:
                raise AttributeError(f"'{name}' depends on frequency: call evaluate with freq=.")
            raise AttributeError(f"No result '{name}'.{suggestion(name, names)} There are: {', '.join(names)}.")
        found: jax.Array = self._compute([name])[name]
        return found

    def __getitem__(self, name: str) -> jax.Array:
        """For a name that is no identifier, such as `nmos.v_t`."""
        try:
            return self.__getattr__(name)
        except AttributeError as error:
            raise KeyError(*error.args) from None

    __iter__ = None  # or Python would iterate by asking for the results 0, 1, 2

    def __dir__(self) -> list[str]:
        return ["as_dict", *self._names]

    def __repr__(self) -> str:
        if is_traced(self._inputs):
            return f"Results({', '.join(self._names)})"
        rows = [(f"  {name}", _summary(values)) for name, values in self.as_dict().items()]
        return "\n".join(["Results, in SI units:", *aligned(rows)])

    def __reduce__(self) -> tuple[Any, ...]:
        return known_results, (self.as_dict(),)

    def as_dict(self) -> dict[str, jax.Array]:
        """Computes all the results.

        Returns:
            Each array by its name, in SI units.
        """
        return self._compute(self._names)

    def _compute(self, names: Sequence[str]) -> dict[str, Any]:
        groups = tuple(dict.fromkeys(self._groups[name] for name in names if name not in self._known))
        fresh = _compiled(groups, self._per_area)(*self._inputs) if groups else {}
        # A value made inside someone's `jit` must not outlive it.
        if not is_traced(fresh):
            if failed := [name for name, value in fresh.items() if np.isnan(value).any()]:
                raise ChargesheetError(
                    f"{failed[0]}: the model has no finite value here. Try lower biases. In a model of your own, "
                    "`chargesheet check` finds the line."
                )
            fresh = jax.device_put(fresh)
        if not is_traced(fresh):
            self._known |= fresh
        return {name: (self._known | fresh)[name] for name in names}

    def tree_flatten(self) -> tuple[list[Any], tuple[str, ...]]:
        return list(self.as_dict().values()), self._names

    @classmethod
    def tree_unflatten(cls, names: tuple[str, ...], values: Sequence[Any]) -> Results:
        return known_results(dict(zip(names, values, strict=True)))


@jax.tree_util.register_pytree_node_class
class ResultsByDevice(Results):
    """`results.nmos.v_t`, or `results["nmos.v_t"]`. The `inputs` are common to all, and have no prefix."""

    def __init__(self, parts: Mapping[str, Results], inputs: Sequence[str]) -> None:
        self._parts, self._groups = parts, {}
        self._inputs = (None, {name: part._inputs for name, part in parts.items()})  # noqa: SLF001
        self._places = {
            name if name in inputs else f"{device}.{name}": (part, name)
            for device, part in parts.items()
            for name in part._names  # noqa: SLF001
        }
        self._names = tuple(sorted(self._places, key=lambda name: name not in inputs))

    def __getattr__(self, name: str) -> Any:
        return self._parts[name] if not name.startswith("_") and name in self._parts else super().__getattr__(name)

    def as_dict(self) -> dict[str, jax.Array]:
        found = {id(part): part.as_dict() for part in self._parts.values()}
        return {name: found[id(self._places[name][0])][self._places[name][1]] for name in self._names}

    def _compute(self, names: Sequence[str]) -> dict[str, Any]:
        return {name: getattr(*self._places[name]) for name in names}

    def __reduce__(self) -> tuple[Any, ...]:
        return self.tree_unflatten, self.tree_flatten()[::-1]

    @classmethod
    def tree_unflatten(cls, names: tuple[str, ...], values: Sequence[Any]) -> Results:
        split = [(name.rpartition("."), value) for name, value in zip(names, values, strict=True)]
        inputs, parts = {name: value for (device, _, name), value in split if not device}, dict[str, dict[str, Any]]()
        for (device, _, name), value in (pair for pair in split if pair[0][0]):
            parts.setdefault(device, dict(inputs))[name] = value
        return cls({device: known_results(columns) for device, columns in parts.items()}, list(inputs))


def known_results(columns: Mapping[str, Any]) -> Results:
    return Results((), None, columns, per_area=False)


def _summary(values: Any) -> str:
    values = np.asarray(values)
    if values.dtype.kind != "f" or values.size < 2:
        return f"{values.item():.6g}" if values.dtype.kind == "f" and values.size else str(values)
    return f"{values.min():.6g} to {values.max():.6g}, in the shape {values.shape}"
