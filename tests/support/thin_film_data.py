"""Fits each measured thin-film transistor, without and with the slow trap, and scores it: `make thin-film`."""

import sys

import numpy as np

import chargesheet
from devices import MEASURED

LENGTHS, GOALS, GOAL_BOTH_WAYS = (40, 60, 80, 100), (0.045, 0.08), 0.08
# In V/s. The files do not say.
SWEEP_RATE = 1.0


def folder(length):
    return MEASURED / "thin-film" / f"w100_l{length}"


def fitted(length, names=("",), more=()):
    known = ["device=thin_film", "oxide.thickness=30nm", *more]
    return chargesheet.fit([folder(length) / name for name in names], width=1e-4, length=1e-6 * length, set=known)


def columns(length, name):
    found = chargesheet.read(folder(length) / name).as_dict()
    return {name: np.asarray(values) for name, values in found.get("columns", found).items()}


def errors(pairs, length):
    """The RMS of the logarithm above 2% of each file's largest current, and the RMS in decades below."""
    on, off = [], []
    for model, amperes in pairs:
        kept, is_on = amperes > 1e-10 * 100 / length, amperes > 0.02 * amperes.max()
        on += [*np.log(model[is_on] / amperes[is_on])]
        off += [*np.log10(model[kept & ~is_on] / amperes[kept & ~is_on])]
    return np.sqrt([np.mean(np.square(on)), np.mean(np.square(off))])


def score(device, length):
    rising = [{n: v[:151] for n, v in columns(length, name).items()} for name in ("linear.xls", "saturated.xls")]
    return errors([(np.asarray(device.evaluate(vg=c["vg"], vd=c["vd"]).i_d), c["i_d"]) for c in rising], length)


def score_both_ways(device, length):
    """From a real transient, for the rising and the falling sweep."""
    found = columns(length, "saturated.xls")
    time = np.cumsum(np.maximum(np.abs(np.diff(found["vg"], prepend=found["vg"][0])), 1e-6)) / SWEEP_RATE
    model = np.asarray(device.transient(time, vg=found["vg"], vd=found["vd"]).i_d)
    return [errors([(model[leg], found["i_d"][leg])], length)[0] for leg in (slice(151), slice(151, None))]


def main():
    if not MEASURED.is_dir():
        sys.exit(f"{MEASURED} is missing. Other labs' measurements are not part of this repository.")
    misses = 0
    for length in map(int, sys.argv[1:] or LENGTHS):
        whole, two = fitted(length), fitted(length, ("linear.xls", "saturated.xls"))
        slow = fitted(length, ["saturated.xls"], [f"fitted.sweep_rate={SWEEP_RATE}V/s"])
        scores, both = (
            np.array([score(one.device, length) for one in (whole, two)]),
            score_both_ways(slow.device, length),
        )
        is_missed = bool((scores > GOALS).any() or max(both) > GOAL_BOTH_WAYS or whole.poor or two.poor or slow.poor)
        shown = "; ".join(f"{on:.2%}, {off:.3f} decade" for on, off in scores)
        print(f"{length} µm, all files and two: {shown}; both ways {np.round(both, 3)}{'  MISS' * is_missed}")
        misses += is_missed
    return int(misses > 0)


if __name__ == "__main__":
    sys.exit(main())
