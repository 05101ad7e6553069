"""Random devices of each kind, measured with noise, a floor and a stray capacitance, and fitted: `make recovery`."""

import argparse
import sys
import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

import chargesheet
from devices import capacitor, example, transistor

# A transistor's fit takes far longer than the others'.
DEVICES = {"moscap": 200, "diode": 200, "mosfet": 16, "bjt": 8}


class Bench:
    def __init__(self, seed, folder):
        self.random, self.folder = np.random.default_rng(seed), Path(folder)
        self.noise, self.floor = self.between(1e-3, 6e-3), self.between(1e-12, 1e-9)

    def between(self, low, high):
        return float(10 ** self.random.uniform(np.log10(low), np.log10(high)))

    def noisy(self, values):
        return np.asarray(values) * self.random.normal(1, self.noise, np.shape(values))

    def current(self, amperes, sign):
        return self.noisy(amperes + sign * self.floor) + self.random.normal(0, 0.03 * self.floor, np.shape(amperes))

    def capacitance(self, farads):
        return self.noisy(farads + self.random.uniform(0, 0.3) * np.max(farads))

    def save(self, name, **columns):
        table = np.column_stack(np.broadcast_arrays(*columns.values()))
        np.savetxt(self.folder / name, table, delimiter=",", header=",".join(columns))


def grid(*axes):
    return (values.ravel() for values in np.meshgrid(*axes))


def gate_stack(bench):
    thickness, kind = bench.between(4e-9, 6e-8), str(bench.random.choice(["p", "n"]))
    doping = bench.between(0.03, 2) * 1e23 * (1e-8 / thickness) ** 1.2
    flat_band = bench.random.uniform(-1, 0) * (1 if kind == "p" else -1)
    return {
        "oxide.thickness": thickness,
        "substrate.doping": doping,
        "flatband_voltage": flat_band,
        "substrate.type": kind,
    }


def gate_voltages(device):
    figures = device.info()
    return figures.v_fb + np.linspace(-1, 1, 121) * (1.5 + 1.5 * abs(figures.v_t0 - figures.v_fb))


def moscap(bench):
    device = capacitor(gate_stack(bench) | {"geometry.area": 1e-8})
    vg, column = gate_voltages(device), bench.random.choice(["c_lf", "c_hf"])
    bench.save("cv.csv", vg=vg, c=bench.capacitance(getattr(device.evaluate(vg=vg), column)))
    return device, ["oxide.thickness", "substrate.doping", "flatband_voltage"], {"area": 1e-8}


def mosfet(bench):
    channel = {"channel.mobility": bench.between(0.01, 0.06), "channel.critical_field": bench.between(5e7, 3e8)}
    device = transistor(gate_stack(bench) | channel | {"geometry.width": 1e-4, "geometry.length": 1e-4})
    sign, figures = (1 if device.info().phi_f > 0 else -1), device.info()
    vg, vd, vb = grid(figures.v_t + sign * np.linspace(-0.8, 3, 39), sign * np.array([0.1, 2]), -sign * np.arange(3))
    bench.save("iv.csv", vg=vg, vd=vd, vb=vb, id=bench.current(device.evaluate(vg=vg, vd=vd, vb=vb).i_d, sign))
    bench.save("cv.csv", vg=(vg := gate_voltages(device)), c=bench.capacitance(device.evaluate(vg=vg).c_gg))
    main_results = ["oxide.thickness", "substrate.doping", "flatband_voltage", "channel.mobility"]
    return device, main_results, {"set": {"geometry.width": 1e-4, "geometry.length": 1e-4}}


def diode(bench):
    sides = {"anode.doping": bench.between(1e21, 3e23), "cathode.doping": bench.between(1e25, 1e26)}
    effects = {"parasitics.resistance": bench.between(1, 300), "junction.ideality": bench.random.uniform(1, 1.3)}
    device = example("rectifier").replace(
        sides | effects | {"lifetime": None, "anode.width": bench.between(1e-5, 3e-4)}
    )
    forward, reverse = np.linspace(0, 1.1, 56), np.linspace(-5, 0.2, 105)
    bench.save("iv.csv", V=forward, I=bench.current(device.evaluate(va=forward).i_a, 1))
    bench.save("cv.csv", V=reverse, C=bench.capacitance(device.evaluate(va=reverse).c))
    return device, ["j_s", "c_j0", "anode.doping", *effects], {"area": 1e-6}


def bjt(bench):
    sign, base = bench.random.choice([1, -1]), bench.between(5e22, 1e24)
    regions = {"base.doping": base, "emitter.doping": base * bench.between(10, 200), "collector.doping": base / 10}
    effects = {"parasitics.base_resistance": bench.between(30, 1e3), "junction.lifetime": bench.between(1e-8, 1e-5)}
    device = example("small_npn").replace(regions | effects | {"type": "npn" if sign > 0 else "pnp"})
    gummel = sign * np.linspace(0.3, 0.9, 41)
    for name, (vc, vb) in {
        "gummel": (gummel, gummel),
        "out": grid(sign * np.linspace(0.5, 4, 8), gummel[[22, 26, 30]]),
    }.items():
        point = device.evaluate(vb=vb, vc=vc)
        bench.save(f"{name}.csv", vb=vb, vc=vc, ib=bench.current(point.i_b, sign), ic=bench.current(point.i_c, sign))
    return device, ["j_s", "beta_f"], {"area": 1e-9}


class Recovery(NamedTuple):
    is_good: bool
    is_near: bool  # within 10%, or 50 mV for a voltage and 25% for a doping
    is_misleading: bool  # called good, with a main value over 5 sigmas and 10% off
    sigmas: list[float]  # how many each main value is off by
    text: str


def recover(kind, seed):
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        true, main_results, options = globals()[kind](Bench(seed, folder))
        found = chargesheet.fit(folder, **options).as_dict()
    estimates, near, far, sigmas, text = found["parameters"] | found["figures"], [], [], [], found["notes"][0]
    for name in main_results:
        wanted = float(true.parameters[name] if name in true.parameters else getattr(true.info(), name))
        value, sigma = estimates.get(name, {"value": float(name.endswith("ideality")), "sigma": np.inf}).values()
        off = abs(value - wanted) / (0.5 if "voltage" in name else wanted)
        near.append(off < (0.25 if "doping" in name else 0.1))
        far.append(off > 0.1 and abs(value - wanted) > 5 * sigma)
        sigmas += [abs(value - wanted) / sigma] * (name in estimates)
        text += f" {name} {value:.4g} ± {sigma:.2g} for {wanted:.4g};"
    return Recovery(not found["poor"], all(near), not found["poor"] and any(far), sigmas, f"{text} {found['effects']}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=list(DEVICES))
    parser.add_argument("-n", type=int, help="how many devices of each kind")
    arguments, failed = parser.parse_args(), False
    for kind in arguments.kinds:
        results = []
        for seed in range(arguments.n or DEVICES[kind]):
            results.append(one := recover(kind, seed))
            if one.is_misleading or not (one.is_good and one.is_near):
                print(kind, seed, "MISLEADING" * one.is_misleading, one.text, flush=True)
        recovered, misleading = (
            np.mean([r.is_good and r.is_near for r in results]),
            sum(r.is_misleading for r in results),
        )
        covered = np.mean(np.concatenate([r.sigmas for r in results]) < 2)
        print(
            f"{kind}: {recovered:.1%} recovered, {misleading} misleading, {covered:.1%} within two sigmas", flush=True
        )
        failed |= recovered < 0.95 or misleading > 0
    sys.exit(int(failed))
