"""Fits each transistor of the cold measurements, whole and without 140 K, and scores it: `make cold`."""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

import chargesheet
from devices import MEASURED

NAMES, GOALS, WORST_UNSEEN = ("nmos_a", "nmos_b", "pmos_a", "pmos_b"), (0.04, 0.08), 1.5
_PREFIXES = {"": 1, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}


def readings(path):
    """Gate voltage, drain current and drain voltage, read without the product's reader."""
    rows = []
    for line in path.read_text(encoding="utf-8", errors="replace").splitlines()[1:]:
        cells = [cell.split() for cell in line.split("\t")]
        if all(len(cells[n]) == 2 for n in (1, 2, 4)):
            rows.append([float(cells[n][0]) * _PREFIXES[cells[n][1][:-1]] for n in (1, 2, 4)])
    return np.array(rows).T


def fitted(name, left_out=()):
    with tempfile.TemporaryDirectory() as work:
        folder = shutil.copytree(MEASURED / "cold" / name, Path(work) / name, ignore=lambda *_: left_out)
        biases = {"vs": 1.2, "vb": 1.2} if name.startswith("p") else {}
        return chargesheet.fit(folder, set=["oxide.thickness=2.6nm"], bias=biases)


def score(name, device, kelvins=(85, 115, 140, 185, 220, 295)):
    """The RMS of the logarithm above 2% of the device's largest current, and the RMS in decades below."""
    source, errors, sizes, largest = 1.2 * name.startswith("p"), [], [], 0.0
    for path in (MEASURED / "cold" / name).glob("*K.txt"):
        vg, amperes, vd = readings(path)
        kept, kelvin = (np.abs(vd - source) > 0.04) & (np.abs(amperes) > 1e-7), int(path.name[:-5])
        largest = max(largest, np.abs(amperes[kept]).max())
        if kelvin in kelvins:
            model = device.replace({"temperature": float(kelvin)}).evaluate(vg=vg - source, vd=vd - source).i_d
            errors += [*np.log(np.abs(np.asarray(model)[kept] / amperes[kept]))]
            sizes += [*np.abs(amperes[kept])]
    errors, is_large = np.array(errors), np.array(sizes) > 0.02 * largest
    return np.sqrt([np.mean(errors[is_large] ** 2), np.mean((errors[~is_large] / np.log(10)) ** 2)])


def main():
    if not MEASURED.is_dir():
        sys.exit(f"{MEASURED} is missing. Other labs' measurements are not part of this repository.")
    misses = 0
    for name in sys.argv[1:] or NAMES:
        whole, rest = fitted(name), fitted(name, ["140K.txt"])
        found, unseen = score(name, whole.device), score(name, rest.device, [140]) / score(name, whole.device, [140])
        is_missed = bool(whole.poor or (found > GOALS).any() or (unseen > WORST_UNSEEN).any())
        print(f"{name}: {found[0]:.2%}, {found[1]:.3f} decade; 140 K unseen: {unseen.round(2)}{'  MISS' * is_missed}")
        misses += is_missed
    return int(misses > 0)


if __name__ == "__main__":
    sys.exit(main())
