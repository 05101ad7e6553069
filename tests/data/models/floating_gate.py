"""A floating gate on the built-in MOS capacitor."""

import chargesheet
from chargesheet.modelling import GEOMETRY, Branch, Model, Number, Sweep, Table, register, root

CAP = chargesheet.load(
    {
        "substrate": {"type": "p", "doping": "1e17 cm^-3"},
        "oxide": {"thickness": "10 nm"},
        "gate": {"material": "n+ poly"},
    }
)
KEYS = (
    Number(path="tunnel.thickness", name="tox", unit="m", shown="nm", low=2e-9, high=1e-7, default=1e-8),
    Number(path="control", name="ccg", unit="F/m^2", low=1e-5, high=1, default=3e-3),
    Number(path="stored", name="qfg", unit="C/m^2", low=-1, high=1, default=-1e-3),
    *GEOMETRY,
)


def circuit(p, v):
    u = v["g"] - v["b"]
    cap = CAP.replace({"oxide.thickness": p.tox, "temperature": p.temperature})
    vfg = root("vfg", lambda x: (cap.evaluate(vg=x, per_area=True).q_g - p.qfg) / p.ccg - (u - x))
    return [Branch("g", "b", charge=p.area * p.ccg * (u - vfg))]


register(
    Model(
        table=Table(device="floating_gate", summary="floating_gate", terminals=("g", "b"), keys=KEYS),
        circuit=circuit,
        sweeps=lambda f: [Sweep("vg", -4, 4)],
    )
)
