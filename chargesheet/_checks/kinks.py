"""Kinks and jumps in the currents and charges."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from chargesheet_codegen.circuit import ExportError
from chargesheet_codegen.evaluation import Evaluated
from chargesheet_codegen.ir import Node, Stage, reachable, without_solvers
from chargesheet_models.network import pin_voltages

from .._base.errors import caution
from .._device.device import Device, is_built_in, model_of, table_of, values_of
from .._device.response import response_at
from .findings import KINK, Finding
from .subject import Subject, largest_finite

# In volts: how far to look either side of a point, and how far to step off a kink.
_BESIDE, _CLEAR = 1e-9, 3e-4
_SLOPE_CHANGE, _JUMP, _NEGLIGIBLE = 1e-3, 1e-6, 1e-9
_MOST_FOR_A_LINE, _MOST_POINTS = 48, 20_000
_CAUSES = {"abs": "abs", "sign": "sign", "min": "minimum", "max": "maximum", "floor": "rounding"}
_CAUSES |= dict.fromkeys(("lt", "le", "eq"), "a comparison or a table")


def _askew(count: int) -> Any:
    """A direction in which no two nodes move alike."""
    return np.sqrt(np.arange(count)[::-1] * math.e) * (-1.0) ** np.arange(count)


def _is_on_a_kink(device: Device, pins: Any, negligible: float) -> Any:
    """Where the slopes at a point are not those just beside it, by more than that share of the largest."""
    steps = _BESIDE * np.array([0, 1, -1])[:, None, None] * _askew(pins.shape[-1])
    with np.errstate(all="ignore"):
        found = response_at(model_of(device), values_of(device), pins + steps, 1e-3)["admittance"]
        parts = np.stack([found.real, found.imag], axis=2).reshape(3, len(pins), 2, -1)
        sizes = np.abs(parts).max(axis=(0, 3))
        floor = negligible * np.nanmax(sizes, axis=0, initial=0.0)
        return (np.abs(parts[1:] - parts[0]).max(axis=(0, 3)) > 1e-5 * sizes + floor).any(axis=1)


def off_the_kinks(device: Device, pins: Any) -> Any:
    """Exactly on one, each simulator takes a slope of its own choice."""
    if is_built_in(device):
        return pins
    return pins + _CLEAR * _is_on_a_kink(device, pins, 0.0)[:, None] * _askew(pins.shape[-1])


def caution_at_kinks(device: Device, biases: Mapping[str, Any]) -> None:
    pins = np.stack(np.broadcast_arrays(*pin_voltages(table_of(device), biases)), axis=-1)
    pins = pins.reshape(-1, pins.shape[-1])
    if len(pins) > _MOST_POINTS or any(map(np.ndim, device.parameters.values())):
        return
    for point in pins[_is_on_a_kink(device, pins, _NEGLIGIBLE)][:1]:
        at, lines = ", ".join(map("v({})={:g}".format, table_of(device).terminals, point)), []
        with contextlib.suppress(ExportError):  # a model need not export to be swept
            subject = Subject(device)
            ends = subject.dc_operating_point(point + 1e-6 * np.array([[1], [-1]]) * _askew(len(point)))["voltages"]
            sides = _sides(subject, ends)
            lines = list(dict.fromkeys(subject.line_of(node) for node, side in sides.items() if side[0] != side[1]))
        caution(
            f"{device.name}: {at} is exactly on a kink{f' ({lines[0]})' if lines else ''}, where the conductances and "
            "capacitances are those of neither side, or of one. Move the bias a little, and see `chargesheet check`."
        )


def _side(node: Node, found: Evaluated) -> Any:
    first, *others = (found.values[arg] for arg in node.args)
    return found.values[node] if node.op == "floor" else first > (others[0] if others else 0)


def _switches(subject: Subject) -> list[Node]:
    return [node for node in subject.live if node.op in _CAUSES and node.stage == Stage.BIAS and not node.open_loops]


def _sides(subject: Subject, voltages: Any) -> dict[Node, Any]:
    found = subject.evaluate(switches := _switches(subject), voltages)
    return {node: _side(node, found) for node in switches}


def kinks_and_jumps(subject: Subject) -> Iterator[Finding]:
    """Each place where a choice flips is closed in on, and the two sides are compared."""
    voltages, flips = subject.along_the_lines["voltages"], dict[str, list[tuple[Node, Any, Any]]]()
    # A little past each line, so that a kink at its end or along it is crossed too.
    voltages = voltages + np.linspace(-1e-4, 1e-4, voltages.shape[1])[:, None] * _askew(voltages.shape[2])
    is_solved = np.isfinite(voltages[:, 1:] + voltages[:, :-1]).all(axis=-1)
    for node, side in _sides(subject, voltages).items():
        for line, point in np.argwhere((side[:, 1:] != side[:, :-1]) & is_solved)[:4]:
            flips.setdefault(subject.line_of(node), []).append((node, voltages[line, point], voltages[line, point + 1]))
    chosen = [
        own[p] for own in flips.values() for p in np.unique(np.linspace(0, len(own) - 1, _MOST_FOR_A_LINE).astype(int))
    ]
    if not chosen:
        return
    nodes, (low, high) = [flip[0] for flip in chosen], (np.array([flip[end] for flip in chosen]) for end in (1, 2))
    direction = (high - low) / np.abs(high - low).max(axis=1, keepdims=True)

    def sides_at(points: Any) -> Any:
        found = subject.evaluate(nodes, points)
        return np.array([_side(node, found)[place] for place, node in enumerate(nodes)])

    first = sides_at(low)
    for _ in range(40):
        is_before = (sides_at(middle := 0.5 * (low + high)) == first)[:, None]
        low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)
    beside = subject.evaluate(
        subject.flows.values(), low + _BESIDE * np.array([-1, 1])[:, None, None] * direction, direction
    )
    usual = subject.evaluate(subject.flows.values(), voltages).values
    for name, flow in subject.flows.items():
        (before, after), (falling, rising) = (np.broadcast_to(part[flow], (2, len(nodes))) for part in beside)
        floor = _NEGLIGIBLE * largest_finite(usual[flow])
        steepest, feeds = np.maximum(np.abs(falling), np.abs(rising)), set(reachable([flow], without_solvers))
        jumps = np.abs(after - before) > _JUMP * np.abs(before) + 10 * _BESIDE * steepest + floor
        bends = np.abs(rising - falling) > _SLOPE_CHANGE * steepest + 1e3 * floor
        for place, node in enumerate(nodes):
            if node in feeds and jumps[place]:
                message = f"{_CAUSES[node.op]} takes {name} from {before[place]:.4g} to {after[place]:.4g}"
                yield subject.finding("jump", True, node, low[place], f"{message}. Make the two sides meet")
            elif node in feeds and bends[place]:
                message = (
                    f"{_CAUSES[node.op]} turns the slope of {name} from {falling[place]:.4g} to {rising[place]:.4g}"
                )
                yield subject.finding(KINK, False, node, low[place], f"{message}. Round it off, unless it is meant")
