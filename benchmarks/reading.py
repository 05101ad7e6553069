"""Reading a measurement takes time and memory in proportion to its size."""

import tempfile
import tracemalloc
from pathlib import Path

from chargesheet._measurements.measurement import Choices, read_measurement

from .timing import cpu_seconds


def cost(rows):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "long.csv")
        path.write_text("V,C (pF)\n" + "".join(f"{row / rows:.6f},{30 - row / rows:.6f}\n" for row in range(rows)))
        seconds = cpu_seconds(lambda: read_measurement(path, Choices()), repeats=1)
        tracemalloc.start()
        read_measurement(path, Choices())
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return seconds, peak


def measure():
    small, large = cost(20_000), cost(200_000)
    yield "read: time for 200,000 rows / 20,000", large[0] / small[0], f"{large[0]:.1f} s"
    yield "read: memory for the same", large[1] / small[1], f"{large[1] / 1e6:.0f} MB"
