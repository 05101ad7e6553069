"""The capacitor's parameter table."""

from __future__ import annotations

from ..passive_keys import coefficient_keys, offset_key, passive_faults, past_linear_range, substrate_keys
from ..shared_keys import SUPPLY
from ..table import GEOMETRY, HELIUM, Number, Table

_TEMPLATE = """\
geometry: {width: 20 um, length: 20 um}
plates:
  capacitance: 1.5 fF/um^2
  # edge_capacitance: 40 aF/um  # for each length of perimeter
  # tc1: 20e-6                  # per kelvin, about 27 degC
  # vc1: -30e-6                 # per volt
# substrate: {capacitance: 5 aF/um^2}     # under the plate n
# mismatch: {plates.capacitance: 0.5 % um}
"""

TABLE = Table(
    device="capacitor",
    summary="Capacitor between two plates",
    terminals=("p", "n"),
    keys=(
        *GEOMETRY,
        Number(
            path="plates.capacitance",
            name="carea",
            meaning="capacitance for each area at 27 °C",
            unit="F/m^2",
            shown="fF/µm²",
            low=1e-9,
            high=10,
            required=True,
        ),
        Number(
            path="plates.edge_capacitance",
            name="cedge",
            meaning="capacitance for each length of perimeter",
            unit="F/m",
            shown="aF/µm",
            low=0,
            high=1e-6,
        ),
        offset_key("plates", "width"),
        offset_key("plates", "length"),
        *coefficient_keys("plates"),
        *substrate_keys("the bottom plate, n,"),
        SUPPLY,
    ),
    template=_TEMPLATE,
    coldest=HELIUM,
    complete=lambda values: passive_faults(values, "plates"),
    bias_cautions=lambda values, biases: past_linear_range(
        values.get("plates.vc1"), values.get("plates.vc2"), biases["vp"]
    ),
)
