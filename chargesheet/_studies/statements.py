"""A spec's corners, variation and mismatch as lines that can be stored and compared, however they were written."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations
from operator import mul

from chargesheet_models.table import Key, Number

from .._base.units import ascii_unit
from .._device.device import Device, spec_of, table_of
from .._device.process import devices_of
from .._spec.members import prefixed
from .._spec.study import MISMATCH
from .._spec.values import show_value


def study_statements(device: Device) -> dict[str, str]:
    """Baselines keep these texts, so their form must not change."""
    return dict(_statements(device))


def _statements(device: Device) -> Iterator[tuple[str, str]]:
    study, keys = spec_of(device).study, table_of(device).by_path
    for name, changes in study.corners:
        for path, value, relative in changes:
            yield f"corners.{name}.{path}", f"{100 * (value - 1):+.9g}%" if relative else _in_si(keys[path], value)
    for name, (path, value, relative) in study.deck_changes:
        yield f"corners.{name}.{path}", f"{100 * (value - 1):+.9g}%" if relative else value
    for path, distribution, sigma, relative in study.spreads:
        width = f"{100 * sigma:.9g}%" if relative else _in_si(keys[path], sigma)
        yield f"variation.{path}", f"{distribution} with sigma {width}"
    rows = sorted(zip((spread.path for spread in study.spreads), study.mixing, strict=True))
    for (first, one), (second, other) in combinations(rows, 2):
        if correlation := round(sum(map(mul, one, other)), 9):
            yield f"variation.{first}.correlation.{second}", f"{correlation:.9g}"
    for owner, member in devices_of(device).items():
        for name, path, size, relative in spec_of(member).study.locals:
            label, key = prefixed(owner, f"{MISMATCH}.{name}"), table_of(member).by_path[path]
            if size is None:
                yield label, "true"
            else:
                yield label, f"{1e8 * size:.9g}% um" if relative else f"{_in_si(key, 1e6 * size)} um"


def _in_si(key: Key, value: float) -> str:
    return ascii_unit(f"{value:.9g} {key.unit}").rstrip() if isinstance(key, Number) else show_value(key, value)
