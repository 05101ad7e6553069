"""What a column's name says: a voltage or a current, and of which terminal."""

from __future__ import annotations

import re
from functools import cache
from typing import NamedTuple

# The letters are the pins of `sweep`, where b is a body or a base, and c a collector or a cathode.
_TERMINALS = {
    "g": "gate topgate frontgate backgate bottomgate",
    "d": "drain",
    "s": "source",
    "b": "body bulk substrate sub subs well back chuck base",
    "c": "collector coll cathode",
    "e": "emitter",
    "a": "anode",
}
_LETTERS = {word: letter for letter, words in _TERMINALS.items() for word in words.split()}
_KINDS = {
    **dict.fromkeys(["v", "u", "volt", "volts", "voltage", "bias", "outervoltage", "spannung"], "V"),
    **dict.fromkeys(["i", "j", "curr", "current", "amps", "totalcurrent", "strom"], "A"),
}
# These say nothing about which quantity a column is.
_FILLERS = re.compile(
    r"dc|total|outer|meas(ured)?|app(lied)?|forced?|sweep|density|leak(age)?|data|smu|ch(annel)?|forward|fwd|reverse"
    r"|diode|dark|device|to|abs|lin|sat|rev|bwd|backward|up|down"
)
# These mark something worked out from the quantity, or a part of it.
_DERIVED = re.compile(
    r"log\d*|ln|sqrt|root|int|inner|displacement|[eh]|electron|hole|conduction|fit|fitted|model|sim|err|error|std|dev"
    r"|min|max|start|stop|step|limit|compliance|range|status|time|threshold|temp\w*|therm\w*|sensor|ratio|gain|slope|d|delta"
)
_SHORT = re.compile(r"([vuij])([gdsbceak])([gdsbceak])?")
# A Keithley names the two ends of a resistor or a diode A and B.
_CHANNEL = re.compile(r"([AB])([VI])")
_JOINED = re.compile(rf"([vuij]?)({'|'.join(sorted(_LETTERS, key=len, reverse=True))})({'|'.join(_KINDS)})?")
_SIDE = "top|front|back|bottom|bot"
# As in V_BG, Vtgs, Vg_top and BackGateV.
_SIDED_GATE = re.compile(rf"([vuij]?)(?:({_SIDE}|[tfb])g(?:ate)?s?|g(?:ate)?s?({_SIDE}))({'|'.join(_KINDS)})?")
TOP_GATE, BACK_GATE = "topgate", "backgate"
_ALIASES = {"vf": "v", "if": "i", "vr": "v", "ir": "i"}


class Meaning(NamedTuple):
    """A voltage is that of `terminal` over `reference`. `electrode` is the name's own word or number for it."""

    kind: str | None = None
    terminal: str | None = None
    reference: str | None = None
    electrode: str = ""
    is_derived: bool = False


@cache
def meaning_of(name: str) -> Meaning:
    if channel := _CHANNEL.fullmatch(name):
        return Meaning(_KINDS[channel[2].lower()], electrode=channel[1])
    words = [word for word in _words(name) if not _FILLERS.fullmatch(word)]
    joined = "".join(words)
    if (gate := _SIDED_GATE.fullmatch(joined)) and bool(gate[1]) != bool(gate[4]):
        side = BACK_GATE if (gate[2] or gate[3]).startswith("b") else TOP_GATE
        return Meaning(_KINDS[gate[1] or gate[4]], "g", electrode=side)
    if short := _SHORT.fullmatch(_ALIASES.get(joined, joined)):
        terminal, reference = (letter and letter.replace("k", "c") for letter in short.groups()[1:])
        # Vdd and Vcc are supplies.
        if terminal != reference:
            return Meaning(_KINDS[short[1]], terminal, reference)
    if (long := _JOINED.fullmatch(joined)) and bool(long[1]) != bool(long[3]):
        return Meaning(_KINDS[long[1] or long[3]], _LETTERS[long[2]], electrode=long[2])
    words = [_ALIASES.get(word, word) for word in words]
    if sided := [word for word in words if re.fullmatch("[vi][tfb]g", word)] if _KINDS.keys() & {*words} else []:
        return meaning_of(sided[0])._replace(is_derived=any(map(_DERIVED.fullmatch, words)))
    kinds = {_KINDS[word] for word in words if word in _KINDS}
    rest = [word for word in words if word not in _KINDS]
    if shorts := [word for word in rest if _SHORT.fullmatch(word) and word not in ("is", "id")] if kinds else []:
        # As in "Drain current Ids".
        return meaning_of(shorts[0])._replace(is_derived=any(map(_DERIVED.fullmatch, rest)))
    kind = "A" if "A" in kinds and "current" in words else kinds.pop() if len(kinds) == 1 else None
    terminals = [_LETTERS[word] for word in rest if word in _LETTERS]
    if {"g", "b"} <= {*terminals} and "back" in rest:
        terminals.remove("b")
    is_derived = any(map(_DERIVED.fullmatch, rest))
    terminal, reference, *_ = [*terminals, None, None]
    return Meaning(kind, terminal, reference if reference != terminal else None, " ".join(rest), is_derived)


def is_back_gate(meaning: Meaning) -> bool:
    return meaning.terminal == "g" and bool(re.search("back|bottom", meaning.electrode))


def quantity_of(kind: str, terminal: str) -> str:
    return f"v{terminal}" if kind == "V" else f"i_{terminal}"


def terminal_named(word: str) -> str | None:
    return _LETTERS.get(word.strip().lower())


def _words(name: str) -> list[str]:
    """`DrainI`, `drain_i` and `Drain I` alike. A number is a word of its own."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[^\W\d])(?=\d)|(?<=\d)(?=[^\W\d])", " ", name[:80])
    return re.findall(r"[^\W_]+", spaced.lower())
