"""An inverter of two built-in transistors, which share one oxide."""

from pathlib import Path

import chargesheet
from chargesheet.modelling import Model, Number, Part, Sweep, Table, register

CMOS = chargesheet.load(Path(__file__).with_name("cmos.yaml"))
KEYS = (Number(path="oxide.thickness", name="tox", unit="m", shown="nm", low=2e-9, high=5e-8, default=7.5e-9),)


def oxide(p, v):
    return {"oxide.thickness": p.tox}


register(
    Model(
        table=Table(device="inverter", summary="CMOS inverter", terminals=("out", "in", "dd", "ss"), keys=KEYS),
        parts=[
            Part("n", CMOS["nmos"], {"d": "out", "g": "in", "s": "ss", "b": "ss"}, oxide),
            Part("p", CMOS["pmos"], {"d": "out", "g": "in", "s": "dd", "b": "dd"}, oxide),
        ],
        sweeps=lambda figures: [
            Sweep("vout", 0, 3.3, {"vin": 1.5, "vdd": 3.3}),
            Sweep("vin", 0, 3.3, {"vout": 1.5, "vdd": 3.3}),
        ],
    )
)
