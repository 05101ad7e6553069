"""Fits IHP's three folders of transistors, whole and with every fourth size left out: `make foundry`."""

import argparse
import re
import shutil
import sys
import tempfile
import time
from pathlib import Path

import chargesheet
from chargesheet._api.read import measurements
from chargesheet._kinds.mosfet.devices import Size, devices_of
from chargesheet._kinds.mosfet.scores import currents_of, quantile_of, residuals_of, rms_of
from chargesheet._measurements.measurement import Choices
from devices import MEASURED

GOALS = {
    "nmos": {"above_1uA": 0.072, "g_ds": 0.17, "g_m": 0.07, "i_g": 0.3},
    "pmos": {"above_1uA": 0.030, "g_ds": 0.15, "g_m": 0.034, "i_g": 0.15},
    "nmosHV": {"above_1uA": 0.037, "g_ds": 0.25, "g_m": 0.036, "i_b": 0.3},
}
LONGEST, WORST_UNSEEN = 180, 1.5
# Some of the PMOS's headers give 0.25 µm for these gates.
TRUE_LENGTHS = {"1": "0.13um", "3": "10um"}


def copied(name, files, folder):
    folder.mkdir()
    for path in files:
        shutil.copy(path, folder)
    gates = [(path.name, re.search(r"~Cgdsb?([13])_", path.name)) for path in files]
    if name == "pmos":
        rows = [f"{file},{TRUE_LENGTHS[match[1]]}" for file, match in gates if match]
        (folder / "sizes.csv").write_text("\n".join(["file,length", *rows]))
    return folder


def score_on(device, paths):
    devices = devices_of(measurements(paths, [Choices()] * len(paths))[0], Size(0, 0, 300))
    models = iter(currents_of(device, [file for one in devices for file in one.files]))
    return quantile_of(rms_of([residuals_of(file, next(models)) for file in one.files]) for one in devices)


def checks(name, work, output):
    """Each is a name, a figure and its limit."""
    paths = sorted((MEASURED / "ihp-sg13g2" / name).glob("*.mdm"))
    start = time.process_time()
    whole = chargesheet.fit(copied(name, paths, work / "whole"), output=output / f"{name}.yaml")
    told = whole.as_dict()
    print(f"{name}: {told['notes'][0]}\n  {len(told['parameters'])} keys, ninth decile {told['ninth_decile']}")
    yield "seconds of CPU, with the report", time.process_time() - start, LONGEST
    yield "poor", whole.poor, 0
    yield from ((score, told["score"][score], goal) for score, goal in GOALS[name].items())
    if name == "nmos":
        wide = [one["g_ds"] for one in told["devices"] if one["width"] > 9e-6 and abs(one["temperature"] - 300) < 1]
        yield "worst g_ds at 10 µm and 300 K", max(wide), 0.25

    sizes = {path: match[0] for path in paths if (match := re.search(r"~W\d+u\d+_L\d+u\d+", path.name))}
    left_out = sorted({*sizes.values()}, key=lambda size: [*map(float, re.findall(r"[\d.]+", size.replace("u", ".")))])
    unseen = [path for path, size in sizes.items() if size in left_out[1::4]]
    rest = chargesheet.fit(copied(name, [path for path in paths if path not in unseen], work / "rest"))
    inside, outside = (score_on(found.device, unseen) for found in (whole, rest))
    for score in ("above_1uA", "below_1uA_in_decades", "g_ds", "g_m"):
        yield f"{score} of unseen sizes, over their own when fitted", outside[score] / inside[score], WORST_UNSEEN


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(GOALS))
    parser.add_argument("--output", type=Path, default=Path("build/foundry"))
    arguments, misses = parser.parse_args(), 0
    if not MEASURED.is_dir():
        sys.exit(f"{MEASURED} is missing. Other labs' measurements are not part of this repository.")
    for name in arguments.names:
        with tempfile.TemporaryDirectory() as work:
            for what, figure, limit in checks(name, Path(work), arguments.output):
                print(f"  {what}: {figure:.3g}, limit {limit:g}{'  MISS' * (figure > limit)}", flush=True)
                misses += figure > limit
    return int(misses > 0)


if __name__ == "__main__":
    sys.exit(main())
