"""What ngspice makes of a deck's text: its statements, and its netlist with every subcircuit and parameter resolved.

Our devices are read as stand-ins with the same pins, which show in the netlist what each instance was given.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from .._base.errors import InputError, quoted
from .bench import SimulationError
from .deck_files import DeckFiles
from .deck_logs import complaint, ngspice_log

# ngspice 39 cuts the lines of a listing at about this length.
LONGEST_LINE = 3900
# No deck gives these, so they show what it left alone.
_NOT_GIVEN, _NO_TEMPERATURE = 1.25e-77, 26.125
_OURS = "chargesheet__"
_STAND_IN = re.compile(rf"[rv]\.(\S+)\.[rv]{_OURS}(\w+)__(pin|value)__(\w+) (\S+) 0 (\S+)")
_PARAMETER = re.compile(rf"v{_OURS}(\w+) \S+ 0 (\S+)")
_START, _END = f"{_OURS}listing", f"{_OURS}listed"


class Subcircuit(NamedTuple):
    """One of our devices, as a deck places it."""

    name: str
    pins: tuple[str, ...]
    parameters: tuple[str, ...]


@dataclass
class Instance:
    """`values` has only what the deck gives it."""

    subcircuit: str
    nodes: list[str] = field(default_factory=list)
    values: dict[str, float] = field(default_factory=dict)

    def line(self, name: str) -> str:
        return " ".join([name, *self.nodes, self.subcircuit, *(f"{key}={v!r}" for key, v in self.values.items())])


class FlatNetlist(NamedTuple):
    """`lines` has all but the instances of our devices. `celsius` is that of a .temp line, if one is in force."""

    lines: tuple[str, ...]
    instances: dict[str, Instance]
    parameters: dict[str, float]
    celsius: float | None


def stand_ins(subcircuits: Sequence[Subcircuit], files: DeckFiles) -> str:
    """With just the parameters that the deck might give, since a large circuit is listed many times."""
    given = {name.decode().lower() for text in files.contents.values() for name in re.findall(rb"\b(\w+)[\s+]*=", text)}
    lines = []
    for name, pins, parameters in subcircuits:
        declared = [parameter for parameter in parameters if parameter.lower() in given]
        lines += [f".subckt {name} {' '.join(pins)} params: m=1", *(f"+ {p}={_NOT_GIVEN}" for p in declared)]
        lines += [f"r{_OURS}{name}__pin__{pin} {pin} 0 1" for pin in pins]
        lines += [f"v{_OURS}{name}__value__{p} {_OURS}{p} 0 {{{p}}}" for p in ("m", *declared)]
        lines += [".ends"]
    return "".join(f"{line}\n" for line in lines)


def statements_of(files: DeckFiles, library: str) -> tuple[list[str], list[str]]:
    """Each statement, in lower case, and the top-level parameters that are numbers, each after those that it reads."""
    log = _log(files, library, [f"echo {_START}", "listing logical", "listing param", f"echo {_END}"], [])
    statements = re.findall(r"(?m)^ *\d+ : (.*\S)", log)[1:]
    own = statements.index(".control"), statements.index(".endc")
    numbers = set(re.findall(r"(?m)^ +---> (\w+) = [-+]?\.?\d", log))
    names = (found[1] for line in statements if (found := re.match(r"\.param\s+(\w+)", line)) and found[1] in numbers)
    return [*statements[: own[0]], *statements[own[1] + 1 :]], list(dict.fromkeys(names))


def netlists_of(
    files: DeckFiles,
    library: str,
    parameters: Sequence[str],
    values: Mapping[str, float],
    changes: Sequence[Mapping[str, float]] = (),
) -> list[FlatNetlist | None]:
    """With `values` for some `parameters`, and then after each of `changes` in turn, from one start of ngspice.

    It is None from the first change with which the deck cannot be read.
    """
    listing = [f"echo {_START}", "echo $temp", "listing runnable", f"echo {_END}"]
    probes = [f"v{_OURS}{name} {_OURS}{name} 0 {{{name}}}" for name in parameters]
    commands = [*listing]
    for change in changes:
        commands += [*(f"alterparam {name}={float(value)!r}" for name, value in change.items()), "reset", *listing]
    log = _log(files, library, commands, [*probes, *param_lines(values)])
    netlists = [_netlist(part) for part in re.findall(rf"(?s){_START}\n(.*?){_END}", log)]
    return netlists + [None] * (1 + len(changes) - len(netlists))


def param_lines(values: Mapping[str, float]) -> list[str]:
    """After a deck, they replace its own."""
    return [f".param {name}={float(value)!r}" for name, value in values.items()]


def _log(files: DeckFiles, library: str, commands: Sequence[str], last: Sequence[str]) -> str:
    # These commands come before the deck's own, and end the run.
    head = ["listing", f".options temp={_NO_TEMPERATURE}", ".control", *commands, "quit", ".endc"]
    deck = files.origins[files.top]
    try:
        log = ngspice_log("\n".join([*head, library, f".include {files.top}", *last, ".end", ""]), files.contents)
    except SimulationError as error:
        raise InputError(f"{deck}: ngspice cannot read it: {error}") from None
    # ngspice 39 goes on without the rest of a file whose .include it cannot find.
    for place, written, exists in files.included:
        if not exists and re.search(rf"(?i)error.*(find|open).*{re.escape(written.split(' ')[0])}", log):
            remedy = "Check the path, which starts from the deck's folder"
            raise InputError(f"{place}: {quoted(written)} is not there. {remedy}.")
    if re.search(rf"(?s){_START}\n.*?\.end\n.*?{_END}", log):
        return log
    ours = ", ".join(re.findall(r"(?m)^\.subckt (\w+)", library))
    if found := re.search(r"(?i)unknown subckt: *(.*)", log):
        raise InputError(
            f"{deck}: {quoted(found[1].strip())} places no device of the spec. Use one on an X line: {ours}. "
            "Or define that subcircuit, with as many pins."
        )
    raise InputError(f"{deck}: ngspice cannot read it: {files.in_users_words(complaint(log))}")


def _netlist(listing: str) -> FlatNetlist | None:
    celsius, *listed = (" ".join(line.split()) for line in listing.splitlines() if line.strip())
    if ".end" not in listed:
        return None
    lines, instances, parameters = [], dict[str, Instance](), {}
    for line in listed[: listed.index(".end")]:
        if found := _STAND_IN.fullmatch(line):
            name, subcircuit, kind, key, node, number = found.groups()
            instance = instances.setdefault(name, Instance(subcircuit))
            if kind == "pin":
                instance.nodes.append(node)
            elif abs(float(number) / _NOT_GIVEN - 1) > 1e-9:
                instance.values[key] = float(number)
        elif found := _PARAMETER.fullmatch(line):
            parameters[found[1]] = float(found[2])
        elif not line.startswith("*") and line not in ("listing", f".options temp={_NO_TEMPERATURE}"):
            lines.append(re.sub(r"= ", "=", line))
    return FlatNetlist(
        tuple(lines), instances, parameters, None if float(celsius) == _NO_TEMPERATURE else float(celsius)
    )
