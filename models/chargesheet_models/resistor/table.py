"""The resistor's parameter table."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from ..passive_keys import coefficient_keys, offset_key, passive_faults, past_linear_range, substrate_keys
from ..shared_keys import SUPPLY
from ..table import GEOMETRY, HELIUM, Number, Table

_TEMPLATE = """\
geometry: {width: 1 um, length: 20 um}
film:
  sheet_resistance: 260 ohm     # of one square
  # width_offset: 6 nm          # added to the drawn width
  # end_resistance: 35 ohm um   # of each end, times the width
  # tc1: 170e-6                 # per kelvin, about 27 degC
  # vc2: 1e-4                   # per volt squared
# substrate: {capacitance: 90 aF/um^2}
# mismatch: {film.sheet_resistance: 1.5 % um}
"""


def _past_linear_range(values: Mapping[str, Any], biases: Mapping[str, Any]) -> Iterator[str]:
    length = values.get("geometry.length") or values["geometry.area"] ** 0.5
    vc2 = values.get("film.vc2", 0.0) + values.get("film.field_coefficient", 0.0) / length**2
    return past_linear_range(values.get("film.vc1"), vc2, biases["vp"])


TABLE = Table(
    device="resistor",
    summary="Film resistor",
    terminals=("p", "n"),
    keys=(
        *GEOMETRY,
        Number(
            path="film.sheet_resistance",
            name="rsh",
            meaning="resistance of one square at 27 °C",
            unit="ohm",
            shown="Ω",
            bare=True,
            low=1e-4,
            high=1e10,
            required=True,
        ),
        offset_key("film", "width"),
        offset_key("film", "length"),
        Number(
            path="film.end_resistance",
            name="rend",
            meaning="resistance of each end, times the width",
            unit="ohm m",
            shown="Ω µm",
            low=0,
            high=1e4,
        ),
        Number(
            path="film.contact_resistance",
            name="rcontact",
            meaning="resistance of each end that does not fall with the width",
            unit="ohm",
            shown="Ω",
            bare=True,
            low=0,
            high=1e9,
        ),
        *coefficient_keys("film"),
        Number(
            path="film.field_coefficient",
            name="fc2",
            meaning="relative change for each (V/L) squared, as from self-heating or carriers between grains",
            unit="m^2/V^2",
            shown="µm²/V²",
            low=-1e-6,
            high=1e-6,
        ),
        *substrate_keys("the film"),
        SUPPLY,
    ),
    template=_TEMPLATE,
    coldest=HELIUM,
    complete=lambda values: passive_faults(values, "film"),
    bias_cautions=_past_linear_range,
)
