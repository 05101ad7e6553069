"""The commands that follow a device in time: `transient`, `retention` and `transfer`."""

from __future__ import annotations

import argparse
from typing import Any

from .._errors import InputError, quoted
from .._units import format_quantity
from .shared import add_biases, add_command, as_json, load_devices, print_csv, print_table, read_one_bias

_MOST_SAMPLES = 100_000
_FRACTIONS = {"t_50": 0.5, "t_90": 0.9}


def add_commands(commands: Any) -> None:
    parser = add_command(commands, "transient", _transient, 1)
    parser.add_argument("--pwl", required=True, metavar="T:V,...", help="the first bias's corners, as in 0:0,0:3,10s:3")
    add_biases(parser, "hold another pin at this voltage (default: 0)")
    parser.add_argument("--points", type=int, default=100, help="samples from each corner to the next (default: 100)")

    parser = add_command(commands, "retention", _retention, 1)
    parser.add_argument("--vg", required=True, metavar="V", help="the gate voltage after the step")
    parser.add_argument("--json", action="store_true", help="print JSON, in seconds")

    parser = add_command(commands, "transfer", _transfer, 1)
    parser.add_argument("--freq", required=True, metavar="HZ", help="the clock's, or START:STOP:PER_DECADE")


def _transient(arguments: argparse.Namespace) -> None:
    """print the response to a waveform, as CSV in SI units"""
    import numpy as np

    from .grids import read_flag

    usage = "Give TIME:VOLTS pairs, as in --pwl 0:0,0:3,10s:3."
    pairs = [corner.split(":") for corner in arguments.pwl.split(",")]
    if len(pairs) < 2 or any(len(pair) != 2 for pair in pairs):
        raise InputError(f"--pwl: {quoted(arguments.pwl)} is not two corners or more. {usage}")
    if not 1 <= arguments.points * (len(pairs) - 1) <= _MOST_SAMPLES:
        raise InputError(f"--points: must give from 1 to {_MOST_SAMPLES:,} samples in all.")
    corners = np.array([(read_flag("pwl", t, "s", usage), read_flag("pwl", v, "V", usage)) for t, v in pairs])
    for index in np.flatnonzero(np.diff(corners[:, 0]) < 0):
        raise InputError(f"--pwl: time goes backwards at {quoted(':'.join(pairs[index + 1]))}. {usage}")
    counts = np.where(np.diff(corners[:, 0]) > 0, arguments.points, 1)
    stretches = (np.linspace(a, b, n + 1)[1:] for a, b, n in zip(corners, corners[1:], counts, strict=False))
    time, volts = np.concatenate([corners[:1], *stretches]).T
    held = read_one_bias(arguments, "The waveform is given by --pwl.")
    [device] = load_devices(arguments, held, volts)
    if (driven := device._spec.table.biases[0]) in held:
        raise InputError(f"--{driven}: is the pin that --pwl drives. Leave it out.")
    print_csv(device.transient(time, **held, **{driven: volts}).as_dict())


def _retention(arguments: argparse.Namespace) -> None:
    """print how long the inversion layer takes to form after a step from flat band"""
    from .grids import read_flag

    vg = read_flag("vg", arguments.vg, "V", "Give one voltage.")
    [device] = load_devices(arguments)
    times = dict(zip(_FRACTIONS, map(float, device.retention_time(vg, list(_FRACTIONS.values()))), strict=True))
    if arguments.json:
        print(as_json(times), end="")
    else:
        print_table(
            [(n, format_quantity(t, "s", digits=4), f"to {_FRACTIONS[n]:.0%} of the charge") for n, t in times.items()]
        )


def _transfer(arguments: argparse.Namespace) -> None:
    """print a CCD's transfer efficiency against clock frequency, as CSV"""
    from .grids import bias_grid

    hertz = bias_grid({}, arguments.freq)["freq"]
    [device] = load_devices(arguments)
    print_csv({"freq": hertz, "efficiency": device.transfer_efficiency(hertz)})
