"""A device's process and figures as people read them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from chargesheet_models.model import Field, applicable
from chargesheet_models.table import Number

from .._base.units import format_quantity
from .._spec.values import show_value
from .device import Device, model_of, spec_of, table_of, values_of


def process_rows(device: Device, digits: int = 6) -> list[tuple[str, str]]:
    """Each key that the equations use, with its value."""
    values = spec_of(device).values
    return [
        (key.path, show_value(key, values[key.path], digits))
        for key in table_of(device).keys
        if key.path in values and (key.name or isinstance(key, Number))
    ]


def figure_rows(device: Device) -> list[tuple[str, str, str]]:
    figures = device.info().as_dict()
    return [
        (field.name, format_quantity(float(figures[field.name]), field.unit, field.shown, 5), field.meaning)
        for group in applicable(model_of(device).figures, values_of(device))
        for field in group.fields
    ]


def operating_rows(device: Device, point: Mapping[str, Any]) -> list[tuple[str, str, str]]:
    """The whole device's columns at one bias. A column's hand estimate follows it."""
    groups = (*model_of(device).columns, *model_of(device).approximations)
    fields = [Field(bias, "bias", "V") for bias in table_of(device).biases]
    fields += [field for group in groups for field in group.fields]
    order = [field.name for field in fields]
    fields.sort(key=lambda f: order.index(stem if (stem := f.name.removesuffix("_hand")) in order else f.name))
    return [
        (field.name, format_quantity(float(point[field.name]), field.unit, field.shown_whole, 5), field.meaning)
        for field in fields
        if field.name in point
    ]
