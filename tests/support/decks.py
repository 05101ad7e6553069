"""The decks of spice/decks, as they are in ngspice and translated for VACASK, at the default options."""

import re

import numpy as np

from chargesheet._simulators import ngspice, vacask
from chargesheet._simulators.programs import compile_veriloga
from devices import ROOT
from exports import export_path


def read_deck(name, *replacements):
    text = (ROOT / "spice" / "decks" / f"{name}.cir").read_text()
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    return text


def _models(deck):
    return re.findall(r"(?m)^\.include \.\./(\w+)\.lib", deck)


def in_ngspice(deck, command="run"):
    """Node voltages by name, and each source's current as `i(name)`."""
    files = {f"{name}.lib": export_path(f"{name}.lib") for name in _models(deck)}
    circuit = re.sub(r"(?m)^\.(print|end$).*\n?", "", deck.replace("../", ""))
    [plot] = ngspice.run_deck(circuit + ngspice.control(command, f"write {ngspice.RESULTS}"), files)
    return {re.sub(r"^v\((.*)\)$", r"\1", name): values for name, values in plot.items()}


def in_vacask(deck, folder, command=None):
    files = {f"{n}.osdi": compile_veriloga(export_path(f"{n}.va"), folder / n) for n in _models(deck)}
    lines = ["deck", "ground 0", *(f'load "{name}"' for name in (*files, "resistor.osdi", "capacitor.osdi"))]
    lines += [f"model {name} {name}" for name in (*_models(deck), "vsource", "isource", "resistor", "capacitor")]
    for line in deck.replace("\n+", " ").splitlines()[1:]:
        name, *words = re.sub(r"[()]", " ", line).split()
        if name[0] == "x":
            *pins, model = (word for word in words if "=" not in word)
            lines.append(f"{name} ({' '.join(pins)}) {model} {' '.join(word for word in words if '=' in word)}")
        elif name[0] in "rc":
            lines.append(
                f"{name} ({words[0]} {words[1]}) {'resistor r' if name[0] == 'r' else 'capacitor c'}={words[2]}"
            )
        elif name[0] in "vi":
            lines.append(f"{name} ({words[0]} {words[1]}) {name[0]}source {_source(*words[2:])}")
        elif name == ".tran":
            command = command or f"analysis result tran step={words[0]} stop={words[1]} maxstep={words[0]}"
    plots, _ = vacask.run_deck("\n".join([*lines, "control", "abort always", command, "endc", ""]), files)
    return {re.sub(r"^(.*):flow\(br\)$", r"i(\1)", name): values for name, values in plots["result"].items()}


def _source(kind, *numbers):
    if kind == "pwl":
        return f'type="pwl" wave=[{", ".join(numbers)}]'.replace("[0,", "[0.0,")
    if kind == "sin":
        return 'type="sine" sinedc={0} dc={0} ampl={1} freq={2}'.format(*numbers)
    if kind == "pulse":
        names = ("val0", "val1", "delay", "rise", "fall", "width", "period")
        return 'type="pulse" ' + " ".join(map("{}={}".format, names, numbers))
    if not numbers:
        return f"dc={kind}"
    return f"dc={numbers[0]}" + f" mag={numbers[-1]}" * ("ac" in numbers)


def in_both(name, folder, *replacements):
    deck = read_deck(name, *replacements)
    return in_ngspice(deck), in_vacask(deck, folder)


def crossings(plot, node, level):
    """The times at which a node passes a level, either way."""
    time, above = plot["time"], plot[node] - level
    at = np.flatnonzero(above[:-1] * above[1:] < 0)
    return time[at] + (time[at + 1] - time[at]) * above[at] / (above[at] - above[at + 1])
