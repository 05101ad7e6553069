"""IC-CAP's MDM: a header of inputs and values, then a block for each step of the outer sweeps."""

from __future__ import annotations

import contextlib
import re

from ..._base.units import UnitError, parse_quantity
from ..cells import NUMBER, number_in
from ..tables import Block, Table

_SOURCE = re.compile(r"(?m)^[ \t]*(\S+)[ \t]+([VI])[ \t]+(\S+)[ \t]+(\S+)[ \t]+\S+[ \t]+(\S+)(.*)")


def is_mdm(text: str) -> bool:
    return "END_HEADER" in text


def mdm_tables(text: str) -> list[Table]:
    header = text.partition("END_HEADER")[0]
    table, constants = _described(header), dict[str, str]()
    for number, line in list(enumerate(text.split("\n"), start=1))[header.count("\n") + 1 :]:
        words = line.split()
        if words[:1] == ["BEGIN_DB"]:
            constants = {}
        elif words[:1] in (["ICCAP_VAR"], ["USER_VAR"]) and len(words) > 2:
            constants[_titled(words[1])] = " ".join(words[2:]).strip('"')
        elif line.lstrip().startswith("#"):
            table.blocks.append(Block([*constants, *map(_titled, line.lstrip(" \t#").split())]))
        elif words and table.blocks and NUMBER.fullmatch(words[0]):
            table.blocks[-1].rows.append((number, [*constants.values(), *words]))
    blocks = [block for block in table.blocks if block.rows]
    table.blocks = [block for block in blocks if block.names == blocks[0].names]
    if others := len(blocks) - len(table.blocks):
        table.notes.append(f"left out {others} blocks whose columns are not those of the first")
    return [table] if blocks else []


def _titled(name: str) -> str:
    """IC-CAP's temperatures are in degrees Celsius."""
    return "TEMP (degC)" if name.rpartition(".")[2].upper() in ("TEMP", "TEMPERATURE") else name


def _described(header: str) -> Table:
    pairs = re.findall(r'(?m)^[ \t]*(\S+)[ \t]+"([^"\n]*)"', header)
    values, table = {name.rpartition(".")[2]: value for name, value in pairs}, Table([], is_si=True)
    setup = values.get("MASTER_SETUP_TYPE", "")
    if junction := re.search(r"_b([ds])_(area|perim)", setup):
        # A junction's set-up names the diffusion's area, and leaves W and L as placeholders.
        table.is_junction, table.area = True, _spice_number(values.get(f"A{junction[1].upper()}"))
        table.perimeter = _spice_number(values.get(f"P{junction[1].upper()}"))
        table.notes += ["a perimeter structure: much of it is sidewall, not area"] * (junction[2] == "perim")
    elif (width := _spice_number(values.get("W"))) and (length := _spice_number(values.get("L"))):
        table.width, table.length = width * (_spice_number(values.get("M")) or 1), length
        table.area = table.width * length
        table.fingers = max((_spice_number(values.get("NF")) or 1) * table.width / width, 1.0)
        if (drain := _spice_number(values.get("AD"))) and _spice_number(values.get("NF")) in (None, 1):
            table.drain_length = drain / width
    table.is_partial = bool(re.search(r"c_(g_ds|d_g)\b", setup))
    with contextlib.suppress(KeyError, UnitError):
        table.temperature = parse_quantity(values["TEMP"], "K", "degC")
    for name, kind, node, against, compliance, sweep in _SOURCE.findall(header):
        if kind == "V" and re.match(r"\s+(LIN|LIST|LOG)\s+1\s", sweep) and table.body_driven is None:
            table.body_driven = True if against.upper() == "G" else False if node.upper() == "G" else None
        if node.upper() in ["G", "D", "S", "B", "C", "E", "A"] and against.upper() == "GROUND":
            table.terminals[name] = node.lower()
            if kind == "V" and (limit := number_in(compliance)):
                table.limits[f"i{node.lower()}"] = abs(limit)
    return table


def _spice_number(text: str | None) -> float | None:
    """In SI units, with a prefix for a suffix: 6.000m is six thousandths."""
    with contextlib.suppress(UnitError):
        return max(parse_quantity(text or "", "s", "s"), 0.0) or None
    with contextlib.suppress(UnitError):
        return max(parse_quantity(text or "", "m"), 0.0) or None
    return None
