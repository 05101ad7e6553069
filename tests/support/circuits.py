"""Small circuits around an export, written as a user would write them."""

import math

import numpy as np

from chargesheet._simulators import ngspice, vacask

WRITE = f"write {ngspice.RESULTS}"
OMEGA = 2 * math.pi * 1e6


def run_ngspice(folder, circuit, *commands):
    """With every .lib of `folder` included."""
    files = {path.name: path for path in folder.glob("*.lib")}
    includes = "".join(f".include {name}\n" for name in files)
    return ngspice.run_deck(f"test\n{includes}{circuit}\n{ngspice.control(*commands)}", files)


def ngspice_capacitance(folder, instance, bias=0.3):
    """Of `instance`, which sits between g and ground."""
    circuit = f"{instance}\nv1 g 0 dc {bias} ac 1\n.options reltol=1e-8"
    [plot] = run_ngspice(folder, circuit, "ac lin 1 1e6 1e6", WRITE)
    return -plot["i(v1)"][0].imag / OMEGA


def run_vacask(osdi, circuit, *commands):
    head = 'test\nground 0\nload "m.osdi"\nmodel vsource vsource\n'
    deck = f"{head}{circuit}\ncontrol\nabort always\n" + "\n".join(commands) + "\nendc\n"
    return vacask.run_deck(deck, {"m.osdi": osdi})[0]


def vacask_capacitance(osdi, instance, bias=0.3, celsius=27):
    circuit = f"{instance}\nv1 (g 0) vsource dc={bias} mag=1"
    plots = run_vacask(osdi, circuit, f"options temp={celsius}", "analysis ac1 ac values=[1e6]")
    return -plots["ac1"]["v1:flow(br)"][0].imag / OMEGA


def value_at(plot, name, time):
    return np.interp(time, plot["time"], plot[name])


class OnePort:
    """A two-pin export on a bench: the first pin is driven, and the current is measured at the second."""

    def __init__(self, simulator):
        self.simulator = simulator

    def admittance(self, bench, biases, frequencies):
        return -self.simulator.admittance(bench, [(bias, 0.0) for bias in biases], frequencies, 0)[..., 1]

    def transient(self, bench, corners, steps):
        times, points = [time for time, _ in corners], [(volts, 0.0) for _, volts in corners]
        time, volts, currents = self.simulator.transient(bench, times, points, steps)
        return time, volts[:, 0], -currents[:, 1]
