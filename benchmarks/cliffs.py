"""`evaluate` of the short-channel MOSFET in one call, against a loop over the same points."""

import numpy as np

import chargesheet

from .timing import ROOT, best_in_turns, cpu_seconds_once

_IN_A_TURN = 1_000, 10_000


def measure():
    device = chargesheet.load(ROOT / "yaml_specs" / "short_nmos.yaml")

    def table(vg):
        return device.evaluate(vg=vg, vd=0.6).as_dict()

    table(np.zeros(2))  # tracing is paid once, by either
    for count in (1_000, 3_000, 10_000, 30_000, 58_800, 100_000, 300_000, 1_000_000):
        biases = np.linspace(0, 1.2, count)
        works = [lambda biases=biases: table(biases)]
        for size in _IN_A_TURN[count > 100_000 :]:
            parts = np.split(biases, range(size, count, size))
            works.append(lambda parts=parts: [table(part) for part in parts])
        # With no warm-up, and once for the largest, since a table is made once: any compiling must count.
        whole, *loops = best_in_turns(cpu_seconds_once, works, repeats=3 if count <= 10_000 else 1)
        detail = f"{whole:.3f} s, or {1e6 * whole / count:.1f} µs a point"
        yield f"every column at {count:,} points: one call / the best loop", whole / min(loops), detail
