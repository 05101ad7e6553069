"""Finds the tables among a file's rows: plain ones, EasyEXPERT's and IC-CAP's."""

from __future__ import annotations

import contextlib
import re
from dataclasses import dataclass, field

from .._base.units import UnitError, parse_quantity
from .cells import NUMBER, Row

_FEWEST_ROWS = 3
FREQUENCY = re.compile(r"(?<![\d.,])(\d+(?:[.,]\d+)?(?:[eE][+-]?\d+)?)[ _]?([kKMGm]?)(?i:hz)")
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]?")
_UNIT_CELL = re.compile(r"[(\[]?([afpnuµμmkMG]?(V|F|S|A|Hz|s|[Oo]hms?|Ω)(/\S+)?|-|)[)\]]?")


@dataclass
class Block:
    """A run of data rows. `above` is the line over the names; `frequency` is from the text before."""

    names: list[str]
    above: list[str]
    frequency: float | None
    rows: list[Row] = field(default_factory=list)


@dataclass
class Sheet:
    blocks: list[Block]
    area: float | None = None
    length: float | None = None
    temperature: float | None = None
    body_driven: bool | None = None
    is_junction: bool = False
    is_si: bool = False  # the format allows no other units


def plain_sheet(rows: list[Row]) -> Sheet:
    if any(cells[0] == "DataName" for _, cells in rows):
        rows = _from_easyexpert(rows)
    blocks: list[Block] = []
    text: list[list[str]] = []
    for number, cells in rows:
        numbers, filled = sum(_is_reading(cell) for cell in cells), sum(map(bool, cells))
        # Under a header or inside a table, one number is enough: the rest may be empty or markers.
        before = text[-1] if text else blocks[-1].rows[0][1] if blocks else []
        follows = not text or (len(before) > 1 and not any(map(_is_reading, before)) and not _is_label(cells[0]))
        fits = len(cells) == len(before) or (len(cells) < len(before) and _is_reading(cells[0]))
        is_comment = cells[0].startswith(("#", "!", "%")) and not _SPREADSHEET_ERROR.fullmatch(cells[0])
        if not is_comment and ((follows and fits and numbers > 0) or (numbers > 1 and 3 * numbers >= filled)):
            if text or not blocks:
                blocks.append(_new_block(text, cells, blocks[-1] if blocks else None))
            blocks[-1].rows.append((number, cells))
            text = []
        else:
            text.append(cells)
    return Sheet([block for block in blocks if len(block.rows) >= _FEWEST_ROWS or block.names])


def stated_frequency(lines: list[list[str]]) -> float | None:
    """A frequency that these lines give, if they give just one."""
    found = set()
    for cells in lines:
        found |= {frequency_in(match[0]) for match in FREQUENCY.finditer(" ".join(cells))}
        if bare := re.fullmatch(
            r"(?i)\W*(?:test )?freq(?:uency)?(?: ?[(\[]Hz[)\]])?[\s:=]+([\d.e+]+)", " ".join(cells)
        ):
            with contextlib.suppress(ValueError):
                found.add(float(bare[1]))
    return found.pop() if len(found) == 1 else None


def frequency_in(text: str) -> float | None:
    match = FREQUENCY.search(text)
    return (
        float(match[1].replace(",", ".")) * {"": 1, "m": 1e-3, "M": 1e6, "G": 1e9}.get(match[2], 1e3) if match else None
    )


def mdm_sheet(text: str) -> Sheet:
    """IC-CAP: a header of inputs and values, then a block for each step of the outer sweeps."""
    header = text.partition("END_HEADER")[0]
    values = {
        name.rpartition(".")[2]: value for name, value in re.findall(r'(?m)^[ \t]*(\S+)[ \t]+"([^"\n]*)"', header)
    }
    sheet, constants = Sheet([], is_si=True), dict[str, str]()
    with contextlib.suppress(KeyError, UnitError):
        count = parse_quantity(values.get("M", "1"), "")
        sheet.length = parse_quantity(values["L"], "m", "m") or None
        sheet.area = parse_quantity(values["W"], "m", "m") * (sheet.length or 0) * count or None
    # A junction's set-up names the diffusion's area, and leaves W and L as placeholders.
    if junction := re.search(r"_b([ds])_area", values.get("MASTER_SETUP_TYPE", "")):
        sheet.is_junction, sheet.area, sheet.length = True, None, None
        with contextlib.suppress(KeyError, UnitError):
            sheet.area = parse_quantity(values[f"A{junction[1].upper()}"], "m", "m") or None  # a number and a prefix
    with contextlib.suppress(KeyError, UnitError):
        sheet.temperature = parse_quantity(values["TEMP"], "K", "degC")
    if nodes := re.search(r"(?m)^[ \t]*\S+[ \t]+V[ \t]+(\S+)[ \t]+(\S+).*[ \t](?:LIN|LIST|LOG)[ \t]+1[ \t]", header):
        sheet.body_driven = True if nodes[2].upper() == "G" else False if nodes[1].upper() == "G" else None
    for number, line in list(enumerate(text.split("\n"), start=1))[header.count("\n") + 1 :]:
        words = line.split()
        if words[:1] == ["BEGIN_DB"]:
            constants = {}
        elif words[:1] == ["ICCAP_VAR"] and len(words) == 3:
            constants[words[1]] = words[2]
        elif line.lstrip().startswith("#"):
            sheet.blocks.append(Block([*constants, *line.lstrip(" \t#").split()], [], None))
        elif words and sheet.blocks and NUMBER.fullmatch(words[0]):
            sheet.blocks[-1].rows.append((number, [*constants.values(), *words]))
    sheet.blocks = [block for block in sheet.blocks if block.rows]
    return sheet


def _is_reading(cell: str) -> bool:
    """A frequency with its unit may just as well head a column, so it is no evidence of a data row."""
    return bool(NUMBER.fullmatch(cell)) and not cell.lower().endswith("hz")


def _is_label(cell: str) -> bool:
    """As in `Frequency, 1e6`, and unlike what stands for a missing reading."""
    return bool(re.fullmatch(r"[^\W\d][^\d]*", cell)) and not re.fullmatch(r"(?i)nan|n/?a|inf\w*|ov\w*|err\w*", cell)


def _new_block(text: list[list[str]], first: list[str], earlier: Block | None) -> Block:
    lines = [
        [cells[0].lstrip("#!% "), *cells[1:]] if cells[0].strip("#!% ") or not cells[0] else cells[1:] for cells in text
    ]
    units = lines.pop() if len(lines) > 1 and len(lines[-2]) > 1 and all(map(_UNIT_CELL.fullmatch, lines[-1])) else []
    if not lines or len(lines[-1]) < 2 or (stated_frequency(lines[-1:]) and len(lines[-1]) != len(first)):
        # No names here: a title, or a remark in the middle of the table before.
        same = earlier if earlier and len(earlier.rows[0][1]) == len(first) else Block([], [], None)
        return Block(same.names, same.above, stated_frequency(lines) or same.frequency)
    names = lines.pop()
    for position, unit in enumerate(units[: len(names)]):
        names[position] += f" ({unit.strip('()[]')})" if unit.strip("()[]-") else ""
    return Block(names, lines[-1] if lines else [], stated_frequency(lines))


def _from_easyexpert(rows: list[Row]) -> list[Row]:
    plain: list[Row] = []
    parameters: list[str] = []
    for number, (kind, *cells) in rows:
        if kind in ("DataName", "DataValue") and cells:
            plain.append((number, cells))
        elif kind == "TestParameter" and cells[:1] == ["Name"]:
            parameters = cells
        elif kind == "TestParameter" and cells:
            pairs = zip(parameters, cells, strict=False) if cells[0] == "Value" else [(cells[0], " ".join(cells[1:]))]
            plain += [(number, [f"Frequency {value}"]) for name, value in pairs if name.lower().endswith("frequency")]
    return plain
