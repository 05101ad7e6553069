"""A test bench for a device, as a deck for ngspice and as a schematic for Xschem."""

from __future__ import annotations

import numpy as np

from chargesheet_models.constants import ZERO_CELSIUS

from .._device.device import Device, model_of, sweeps_of, table_of, values_of
from .._device.response import response_at
from .._export.symbols import SUFFIX, instance_defaults, symbol_of

FOLDER = "benches"
_STEPS, _HERTZ = 20, 1e3


def bench_files(device: Device, library: str) -> dict[str, str]:
    given, pins = instance_defaults(device, "m"), table_of(device).terminals
    sizes, lines = " ".join(f"{name}={text}" for name, text in given.items()), _surroundings(device, library, given)
    deck = [f"Test bench of {device.name}", f"x1 {' '.join(pins)} {device.name} {sizes}", *lines, ".end", ""]
    places = symbol_of(device).pins
    code = "\n".join(lines)
    schematic = [
        *("G {}", "V {}", "S {}", "E {}"),
        f"C {{{device.name}{SUFFIX}}} 0 0 0 0 {{name=X1 {sizes}}}",
        *(f"C {{lab_pin.sym}} {places[pin][0]:g} {places[pin][1]:g} 0 0 {{name=l{pin} lab={pin}}}" for pin in pins),
        f'C {{code.sym}} 200 -60 0 0 {{name=bench value="\n{code}\n"}}',
        "",
    ]
    return {f"{FOLDER}/{device.name}.cir": "\n".join(deck), f"{FOLDER}/{device.name}.sch": "\n".join(schematic)}


def _surroundings(device: Device, library: str, given: dict[str, str]) -> list[str]:
    """The first sweep, within the supply. It ends with the current and the capacitance that the model expects."""
    table, sweep, most = table_of(device), sweeps_of(device)[0], float(device.parameters.get("supply") or np.inf)
    start, stop = (round(float(np.clip(volts, -most, most)), 3) for volts in (sweep.start, sweep.stop))
    volts = {
        f"v{pin}": round(float(np.clip(sweep.held.get(f"v{pin}", 0.0), -most, most)), 3) for pin in table.terminals
    }
    volts[sweep.bias] = max(start, stop, key=abs) if table.terminals[2:] else stop
    values = values_of(device).with_numbers(**{n: 1e-6 * float(given[n].rstrip("u")) for n in "wl" if n in given})
    found = response_at(model_of(device), values, np.array([*volts.values()]), _HERTZ)
    first, driven = table.terminals[0], sweep.bias.removeprefix("v")
    farads = found["admittance"][table.terminals.index(driven), table.biases.index(sweep.bias)].imag / (
        2 * np.pi * _HERTZ
    )
    return [
        f"* Source env.sh first, so that ngspice finds the library. The Python model gives i_{first} = "
        f"{found['current'][0] + 0.0:.6e} and c_{driven} = {farads:.6e}",
        f".include {library}",
        f".temp {float(values.temperature) - ZERO_CELSIUS:.6g}",
        ".options reltol=1e-6",
        *(f"{name} {name[1:]} 0 dc {value + 0.0:g}{' ac 1' * (name == sweep.bias)}" for name, value in volts.items()),
        ".control",
        f"dc {sweep.bias} {start:g} {stop:g} {(stop - start) / _STEPS:g}",
        f"let current = -i(v{first})",
        "print current",
        "op",
        f"let i_{first} = -i(v{first})",
        f"print i_{first}",
        f"ac lin 1 {_HERTZ:g} {_HERTZ:g}",
        f"let c_{driven} = -imag(i({sweep.bias}))/(2*pi*{_HERTZ:g})",
        f"print c_{driven}",
        *("if $?batchmode", "quit", "end"),
        ".endc",
    ]
