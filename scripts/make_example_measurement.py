"""Computes examples/wafer.csv, the file that the guide to fitting starts from."""

from pathlib import Path

import numpy as np

import chargesheet

PROCESS = {
    "substrate": {"type": "p", "doping": "3e16 cm^-3"},
    "oxide": {"thickness": "25 nm", "charge": "1.5e11 cm^-2"},
    "gate": {"material": "Al"},
    "geometry": {"area": "1e4 um^2"},
}

volts = np.linspace(-4, 3, 141)
picofarads = chargesheet.load(PROCESS).evaluate(vg=volts).c_hf * 1e12 + np.random.default_rng(1).normal(0, 0.02, 141)
lines = ["Computed with added noise; not a measurement", "Frequency: 1 MHz", "Bias (V),Cp (pF)"]
lines += [f"{v:.2f},{c:.4f}" for v, c in zip(volts, picofarads, strict=True)]
(Path(__file__).parent.parent / "examples" / "wafer.csv").write_text("\n".join(lines) + "\n")
