"""The neural example: its training, and its Verilog-A against PSP 103."""

import shutil
import sys
import tempfile
from pathlib import Path

from chargesheet._simulators.programs import compile_veriloga

from .simulators import vacask_seconds_per_evaluation
from .timing import ROOT, command, process


def measure():
    with tempfile.TemporaryDirectory() as name:
        for part in ("examples", "yaml_specs"):
            shutil.copytree(ROOT / part, Path(name, part))
        folder = Path(name, "examples")
        seconds = process(sys.executable, folder / "train_neural.py")[0]
        yield (
            "training the network / import jax",
            seconds / process(sys.executable, "-c", "import jax")[0],
            f"{seconds:.0f} s",
        )
        command("export", folder / "neural.yaml", "--model", folder / "neural.py", "-o", folder)
        files = {"m.osdi": compile_veriloga(folder / "neural.va", folder / "osdi")}
        models = [("psp103v4.osdi", "psp103va", {}), ("m.osdi", "neural", files)]
        psp, ours = vacask_seconds_per_evaluation(models, dict.fromkeys(("psp103va", "neural"), "d g 0 0"), ["neural"])
        yield "Verilog-A of the network / PSP 103, in VACASK", ours / psp, f"{ours * 1e9:.0f} and {psp * 1e9:.0f} ns"
