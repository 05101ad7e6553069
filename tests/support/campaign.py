"""Random devices of every kind, exported and simulated against Python: `make campaign`.

Ten devices in a row share their kind and their set of effects, so that Python traces the model once for them.
The last of them is also given variation and mismatch, and is run in the OSDI form if this ngspice loads that.
"""

import argparse
import multiprocessing
import sys
import tempfile
import time
from collections import Counter
from functools import partial
from pathlib import Path

import jax
import numpy as np

import chargesheet
from chargesheet._device.device import spec_of, table_of
from chargesheet._export.parameters import Form
from chargesheet._simulators.bench import SimulationError
from chargesheet._simulators.ngspice import NgspiceOsdiLibrary, NgspiceSubcircuit, loads_osdi
from chargesheet._simulators.vacask import VacaskOsdi
from chargesheet._spec.spec import read_spec
from chargesheet._spec.tables import TABLES
from chargesheet._verification import checks, statistics

FAMILY = 10
KINDS = ("moscap", "diode", "mosfet", "bjt", "moscap", "diode", "mosfet", "bjt", "moscap", "ccd")
KINDS += ("moscap", "thin_film", "mosfet", "bjt", "resistor", "diode", "mosfet", "thin_film", "capacitor", "moscap")


class Draws:
    def __init__(self, seed):
        self.numbers, self.shape = np.random.default_rng([seed, 0]), np.random.default_rng([seed // FAMILY, 1])

    def between(self, low, high):
        return float(10 ** self.numbers.uniform(np.log10(low), np.log10(high)))

    def evenly(self, low, high):
        return float(self.numbers.uniform(low, high))

    def one_of(self, *words):
        return str(self.shape.choice(words))

    def some_of(self, *effects):
        return {path: value for effect in effects if self.shape.random() < 0.5 for path, value in effect.items()}


def gate_stack(draw):
    return {
        "substrate.type": draw.one_of("p", "n"),
        "substrate.doping": draw.between(1e18, 3e25),
        "oxide.thickness": draw.between(1e-9, 1e-6),
        "oxide.charge": draw.evenly(-1e-4, 3e-4),
        "gate.material": draw.one_of("n+ poly", "p+ poly", "Al"),
    }


def thin_oxide_effects(draw, stack):
    thickness = stack["oxide.thickness"]
    layers = {"0.material": "HfO2", "0.thickness": 0.7 * thickness, "1.thickness": 0.3 * thickness}
    return draw.some_of(
        {"gate.material": draw.one_of("n+ poly", "p+ poly"), "gate.doping": draw.between(5e24, 5e26)},
        {"substrate.statistics": "fermi-dirac"},
        {"effects.quantum": True},
        {"oxide.thickness": None, **{f"oxide.layers.{key}": value for key, value in layers.items()}},
    )


def moscap(draw):
    stack = gate_stack(draw)
    return (stack | thin_oxide_effects(draw, stack)) | draw.some_of(
        {"substrate.lifetime": draw.between(1e-9, 1e-3)},
        {"oxide.trap_density": draw.between(1e13, 1e17)},
        {"effects.tunnelling": True},
        {"parasitics.resistance": draw.between(0.1, 1e4)},
        {"parasitics.capacitance": draw.between(1e-16, 1e-12)},
        {"substrate.deep_doping": deep_doping(draw, stack), "substrate.step_depth": draw.between(1e-8, 1e-6)},
        {"shift.v_t": draw.evenly(-0.2, 0.2)},
    )


def deep_doping(draw, stack):
    return float(np.clip(stack["substrate.doping"] * draw.between(0.2, 5), 1e18, 3e25))


def mosfet(draw):
    stack = gate_stack(draw)
    deep = deep_doping(draw, stack)
    return (stack | thin_oxide_effects(draw, stack)) | draw.some_of(
        {"channel.mobility": draw.between(5e-3, 0.15), "channel.temperature_exponent": draw.evenly(1, 2.5)},
        {"channel.critical_field": draw.between(2e7, 3e8)},
        {"channel.coulomb_mobility": draw.between(5e-3, 1)},
        {"channel.saturation_velocity": draw.between(3e4, 3e5)},
        {"channel.length_modulation": draw.between(1e-9, 2e-7)},
        {"substrate.deep_doping": deep, "substrate.step_depth": draw.between(1e-8, 1e-6)},
        {"parasitics.resistance": draw.between(1, 1e3)},
        {"parasitics.overlap_capacitance": draw.between(1e-11, 1e-9)},
        {"noise.thermal": True, "noise.flicker_traps": draw.between(1e12, 1e15)},
        {"junction.doping": draw.between(1e25, 1e27)},
        {
            "short_channel.length": draw.between(1e-7, 1e-6),
            "short_channel.roll_off": draw.evenly(0, 1),
            "short_channel.dibl": draw.evenly(0, 0.3),
            "short_channel.slope_loss": draw.evenly(0, 1),
            "channel.body_relief": draw.evenly(-0.3, 0.5),
            "channel.access_resistance": draw.between(1e-5, 1e-3),
        },
        {"shift.v_t": draw.evenly(-0.2, 0.2), "shift.current": draw.evenly(-0.3, 0.3)},
        {"pocket.length": draw.between(5e-8, 1e-6), "pocket.doping": stack["substrate.doping"] * draw.evenly(0, 1)},
        {"narrow_channel.width": draw.between(1e-7, 2e-6)},
        {"channel.length_offset": draw.evenly(-1e-7, 1e-7), "channel.width_offset": draw.evenly(-1e-7, 1e-7)},
        {"channel.pinch_length": draw.between(1e-9, 5e-8), "channel.slope_excess": draw.evenly(0, 0.3)},
        {
            "parasitics.fringe_capacitance": draw.between(1e-11, 3e-10),
            "channel.threshold_drift": draw.evenly(-1e-3, 1e-3),
        },
        {"pocket.drain_gain": draw.evenly(0, 0.5), "channel.bulk_charge": draw.evenly(0, 0.3)},
        {
            "channel.saturation_velocity": draw.between(3e4, 3e5),
            "channel.early_saturation": True,
            "noise.carrier_heating": 1.0,
        },
        {"effects.gate_current": True, "gate_current.scale": draw.between(1e-2, 1e2)},
        {"impact_ionisation.strength": draw.between(0.1, 3), "impact_ionisation.voltage": draw.between(15, 100)},
        {"gidl.strength": draw.between(1e-5, 1e-2), "gidl.voltage": draw.between(10, 100)},
        {"parasitics.gate_sheet_resistance": draw.between(1, 100)},
    )


def thin_film(draw):
    thickness = draw.between(1e-9, 1e-6)
    channel = {"type": draw.one_of("n", "p"), "mobility": draw.between(1e-8, 0.1), "threshold": draw.evenly(-10, 10)}
    return {"oxide.thickness": thickness, **{f"channel.{key}": v for key, v in channel.items()}} | draw.some_of(
        {"back_oxide.thickness": draw.between(1e-9, 1e-6)},
        {"channel.density_of_states": draw.between(1e17, 1e20)},
        {"channel.thickness": draw.between(1e-9, 5e-8)},
        {"channel.mobility_exponent": draw.evenly(-0.2, 1.5), "channel.mobility_voltage": draw.between(1, 50)},
        {"channel.saturation_velocity": draw.between(1e2, 1e5)},
        {"channel.length_modulation": draw.between(1e-9, 1e-6)},
        {"channel.drain_shift": draw.evenly(0, 1), "channel.drain_voltage": draw.between(1, 20)},
        {"channel.off_conductance": draw.between(1e-16, 1e-10)},
        {"traps.tail_density": draw.between(1e14, 1e18), "traps.tail_width": draw.between(0.02, 0.2)},
        {"traps.deep_density": draw.between(1e14, 1e17)} | draw.some_of({"traps.deep_edge": draw.evenly(0.02, 0.3)}),
        {"slow_trap.share": draw.between(0.01, 1), "slow_trap.time_constant": draw.between(1e-3, 1e3)},
        {"parasitics.width_resistance": draw.between(1e-3, 1e3)},
        {"parasitics.overlap_capacitance": draw.between(1e-11, 1e-8)},
        {"noise.thermal": True, "noise.flicker_traps": draw.between(1e13, 1e16)},
    )


def refinements(draw, kind, values):
    """Half of the keys that adjust an effect which is on, and may have either sign, each by a little."""
    keys = [key for key in TABLES[kind].keys if key.needs in values and key.path not in values]
    return draw.some_of(
        *(
            {key.path: 0.02 * draw.evenly(key.low, key.high)}
            for key in keys
            if getattr(key, "low", 0) < 0 and key.high < 1e3
        )
    )


def regions(draw, *names):
    sizes = {f"{name}.doping": draw.between(1e18, 1e27) for name in names}
    sizes |= {f"{name}.width": draw.between(1e-8, 1e-2) for name in names}
    return sizes | draw.some_of({f"mobility.{carrier}": draw.between(1e-3, 0.2) for carrier in ("electrons", "holes")})


def diode(draw):
    return regions(draw, "anode", "cathode") | draw.some_of(
        {"lifetime": draw.between(1e-10, 1e-2)},
        {"junction.grading": draw.evenly(0.2, 0.8)},
        {"junction.ideality": draw.evenly(1, 2)},
        {"parasitics.resistance": draw.between(0.1, 1e5)},
        {"parasitics.capacitance": draw.between(1e-16, 1e-12)},
        {"junction.lifetime": draw.between(1e-10, 1e-2)},
        {"effects.high_injection": True},
        {"junction.breakdown_voltage": draw.between(3, 300), "junction.breakdown_ideality": draw.between(1, 10)},
        {"parasitics.shunt_resistance": draw.between(1e3, 1e12)},
    )


def bjt(draw):
    return {"type": draw.one_of("npn", "pnp"), **regions(draw, "emitter", "base", "collector")} | draw.some_of(
        {"junction.lifetime": draw.between(1e-10, 1e-2)},
        {"effects.high_injection": True},
        *({f"parasitics.{pin}_resistance": draw.between(0.1, 1e4)} for pin in ("emitter", "base", "collector")),
    )


def ccd(draw):
    # A register needs a well, which a thick oxide over heavy doping does not give within the clocks' range.
    stack = gate_stack(draw) | {
        "substrate.doping": draw.between(1e18, 1e22),
        "oxide.thickness": draw.between(1e-8, 2e-7),
    }
    clocks = {"clock.low": draw.evenly(0, 4), "clock.high": draw.evenly(10, 30)}
    return (stack | clocks | {"register.stages": draw.one_of("2", "3")}) | draw.some_of(
        {"substrate.lifetime": draw.between(1e-7, 1e-2)}, {"channel.mobility": draw.between(5e-3, 0.15)}
    )


def passive(draw, section):
    return draw.some_of(
        {f"{section}.{side}_offset": draw.evenly(-2e-7, 2e-7) for side in ("width", "length")},
        {f"{section}.tc1": draw.evenly(-1e-3, 2e-3), f"{section}.tc2": draw.evenly(0, 2e-6)},
        {f"{section}.vc1": draw.evenly(-1e-2, 1e-2), f"{section}.vc2": draw.evenly(-1e-3, 1e-3)},
        {"substrate.capacitance": draw.between(1e-6, 1e-3), "substrate.edge_capacitance": draw.between(1e-12, 1e-10)},
    )


def resistor(draw):
    ends = {"film.end_resistance": draw.between(1e-6, 1e-3), "film.contact_resistance": draw.between(0.1, 100)}
    return {"film.sheet_resistance": draw.between(1e-2, 1e6)} | passive(draw, "film") | draw.some_of(ends)


def capacitor(draw):
    edges = {"plates.edge_capacitance": draw.between(1e-12, 1e-9)}
    return {"plates.capacitance": draw.between(1e-5, 0.1)} | passive(draw, "plates") | draw.some_of(edges)


def cold(draw, table):
    effects = draw.some_of(
        {"cold.ionisation_energy": draw.evenly(0.02, 0.08)},
        {"cold.band_tail": draw.between(10, 300)},
        {"cold.edge_traps": draw.between(1e14, 3e16), "cold.edge_trap_width": draw.between(3e-3, 0.05)},
        {"cold.threshold_shift": draw.evenly(-0.2, 0.2)},
        {f"cold.{name}_temperature": draw.between(30, 300) for name in ("mobility", "velocity")},
    )
    return {"temperature": draw.between(4.5, 200)} | {path: v for path, v in effects.items() if path in table.by_path}


def random_device(seed):
    kind, draw = KINDS[seed // FAMILY % len(KINDS)], Draws(seed)
    sizes = {f"geometry.{side}": draw.between(1e-6, 3e-4) for side in ("width", "length")}
    values = {**globals()[kind](draw), **sizes, "temperature": draw.evenly(200, 500)}
    values |= refinements(draw, kind, values)
    if kind in ("diode", "bjt"):
        values["semiconductor.material"] = draw.one_of("Si", "Si", "Ge", "GaAs", "4H-SiC")
    elif kind == "moscap" and "effects.quantum" not in values:
        values["substrate.material"] = draw.one_of("Si", "Si", "Ge", "4H-SiC", "GaN")
    if TABLES[kind].coldest < 200 and draw.one_of("warm", "cold") == "cold":
        values |= cold(draw, TABLES[kind])
    if seed % FAMILY == FAMILY - 1:
        values |= {
            "variation": {"geometry.length": "5 nm", "temperature": "0.1 K"},
            "mismatch.geometry.width": "1 % um",
        }
    keys = TABLES[kind].by_path
    stated = {p: f"{v!r} {keys[p].unit}" if isinstance(v, float) else v for p, v in values.items() if v is not None}
    return chargesheet.Device(read_spec({"name": "dut", "device": kind, **stated}))


def trials(device, seed):
    """Each takes a simulator, and gives an error over its limit."""
    random, tight, loose = np.random.default_rng(seed), checks.bench_for(device), checks.bench_for(device, tight=False)
    biases = random.permutation(checks.bias_points(device, 8, 3)[0])[:8]
    ends = checks.bias_points(device, 2, 0)[0][[0, -1]]

    def excess(probe, simulator):
        return probe.outcomes(simulator)[0].error / 1e-6

    def far_bias(simulator):
        """The first bias at each end of the range."""
        points, pin = ends.copy(), table_of(device).terminals.index(table_of(device).biases[0][1:])
        points[:, pin] = (-100, 100)
        return 0.0 * simulator.current(loose, points).sum()

    def edges(simulator):
        """Across the first sweep and back: in nanoseconds, then slowly enough for states to move."""
        for period, edge in ((1e-6, 1e-3), (1.0, 0.2)):
            times = period * np.array([0, 0.1, 0.1 + edge, 0.5, 0.5 + edge, 1])
            if simulator.transient(loose, times, ends[[0, 0, 1, 1, 0, 0]], 100)[0][-1] < period * (1 - 1e-9):
                raise SimulationError("The transient stopped early.")
        return 0.0

    found = {"AC": lambda simulator: excess(checks.admittance(device, tight, biases), simulator)}
    if checks.conducts_at_dc(device):
        found["DC"] = lambda simulator: excess(checks.current(device, tight, biases), simulator)
    return found | {"far bias": far_bias, "edges": edges}


def sampling_excess(device, simulator):
    return statistics.samples(device, "statistical", Form(), count=4).outcomes(simulator)[0].error / 1e-6


def faults_of(seed):
    device, faults = random_device(seed), []
    with tempfile.TemporaryDirectory() as folder:
        folder, is_varied = Path(folder), bool(spec_of(device).study.spreads)
        chargesheet.export(device, folder, osdi=(osdi := is_varied and loads_osdi()))
        plain, sampled = trials(device, seed), {"statistical": partial(sampling_excess, device)}
        forms = [(NgspiceSubcircuit, "lib", plain), (VacaskOsdi, "va", plain)]
        forms += [(NgspiceSubcircuit, "corners.lib", sampled)] * is_varied
        forms += [(NgspiceOsdiLibrary, "osdi.lib", plain), (NgspiceOsdiLibrary, "osdi.corners.lib", sampled)] * osdi
        for kind, ending, own in forms:
            simulator = kind(folder / f"dut.{ending}", folder / ending)
            for name, trial in own.items():
                try:
                    fault = None if (excess := trial(simulator)) <= 1 else f"{excess:.2g} times the limit"
                except chargesheet.ChargesheetError as error:
                    fault = str(error)[:160]
                faults += [f"{seed} {table_of(device).device}, {simulator.label}, {name}: {fault}"] * bool(fault)
    return faults


def family_faults(seeds):
    found = {}
    for seed in seeds:
        try:
            found[seed] = faults_of(seed)
        except chargesheet.ChargesheetError as error:
            found[seed] = [f"{seed}, in Python: {error}"]
    jax.clear_caches()
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", nargs="*", type=int, default=range(1000), help="default: 0 to 999")
    parser.add_argument("--jobs", type=int, default=None)
    arguments, failed, start = parser.parse_args(), Counter(), time.time()
    seeds = list(arguments.seeds)
    families = [[s for s in seeds if s // FAMILY == family] for family in dict.fromkeys(s // FAMILY for s in seeds)]
    with multiprocessing.get_context("spawn").Pool(arguments.jobs) as pool:
        for found in pool.imap_unordered(family_faults, families):
            for seed, faults in found.items():
                failed[KINDS[seed // FAMILY % len(KINDS)]] += bool(faults)
                print(*faults, sep="\n", end="\n" * bool(faults), flush=True)
    print(f"{failed.total()} of {len(seeds)} devices failed, in {time.time() - start:.0f} s: {dict(failed)}")
    sys.exit(bool(failed.total()))
