"""Computes docs/tutorials/lab/, the files that the tutorial on design kits starts from."""

from pathlib import Path

import numpy as np

import chargesheet

PROCESS = {
    "device": "mosfet",
    "substrate": {"type": "p", "doping": "1e17 cm^-3"},
    "oxide": {"thickness": "10 nm"},
    "flatband_voltage": "-0.7 V",
    "geometry": {"width": "20 um", "length": "2 um"},
    "channel": {"mobility": "450 cm^2/V/s", "critical_field": "0.8 MV/cm", "length_modulation": "0.08 um/V"},
}
SWEEPS = {
    "transfer": np.meshgrid(np.linspace(0, 3.3, 67), [0.1, 3.3]),
    "output": np.meshgrid(np.linspace(0, 3.3, 34), [1.0, 1.8, 2.6, 3.3])[::-1],
}

device, random = chargesheet.load(PROCESS), np.random.default_rng(1)
folder = Path(__file__).parent.parent / "docs" / "tutorials" / "lab"
for name, (vg, vd) in SWEEPS.items():
    noise = random.normal(size=(2, *vg.shape))
    amperes = np.asarray(device.evaluate(vg=vg, vd=vd).i_d) * (1 + 0.002 * noise[0]) + 1e-12 * noise[1]
    lines = ["Computed with added noise; not a measurement", "GateV (V),DrainV (V),DrainI (A)"]
    lines += [f"{g:.2f},{d:.2f},{i:.4e}" for g, d, i in zip(vg.flat, vd.flat, amperes.flat, strict=True)]
    (folder / f"{name}.csv").write_text("\n".join(lines) + "\n")
