"""A gate's insulator, from no more than its own keys."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from chargesheet_models.constants import EPSILON_0
from chargesheet_models.thin_film.table import MOBILITY, TABLE

from .spec import read_spec


def insulator_capacitance(stated: Mapping[str, Any]) -> float | None:
    """In F/m². It is None unless the thickness is stated."""
    if "oxide.thickness" not in stated:
        return None
    own = [{path: value} for path, value in stated.items() if path.startswith("oxide.")]
    values = read_spec({"device": TABLE.device, "channel.type": "n", MOBILITY: 1}, own).values
    return float(EPSILON_0 * values["oxide.permittivity"] / values["oxide.thickness"])
