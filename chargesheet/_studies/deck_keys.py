"""A deck's parameters and instances as keys of a study: `ota.win`, and `ota.x1.w`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from .._base.errors import InputError, quoted, suggestion
from .._base.text import few_of
from .._base.units import UnitError, parse_in_any_unit
from .._device.device import Device, spec_of, table_of
from .._device.process import devices_of
from .._export.parameters import DTEMP, MULT, TEMP, Form, exported_parameters
from .._simulators.decks import Deck, spice_number
from .circuits import Circuits, placed_in

_USUAL_INSTANCE_KEYS = ("w", "l", "delvto")


def parameter_keys(circuits: Circuits | None, device: Device) -> dict[str, float]:
    """A key of the spec wins over one of the same name."""
    decks = circuits.decks.items() if circuits else ()
    keys = {f"{name}.{key}": value for name, deck in decks for key, value in deck.netlist.parameters.items()}
    return {path: value for path, value in keys.items() if path not in table_of(device).by_path}


def instance_keys(circuits: Circuits, device: Device) -> dict[str, float]:
    """The sizes and the threshold shift of each instance, or whatever else its model lets an instance set."""
    keys: dict[str, float] = {}
    for name, deck in circuits.decks.items():
        defaults = {member.name.lower(): _own_keys(member) for member in placed_in(deck, devices_of(device)).values()}
        for instance, one in deck.netlist.instances.items():
            own = defaults[one.subcircuit].items()
            keys |= {f"{name}.{instance}.{key}": one.values.get(key.lower(), value) for key, value in own}
    return keys


def _own_keys(member: Device) -> dict[str, float]:
    own = {p.name: p.default for p in exported_parameters(member, Form()) if p.per_instance}
    usual = {name: own[name] for name in _USUAL_INSTANCE_KEYS if name in own}
    return usual or {name: value for name, value in own.items() if name not in (DTEMP.name, TEMP.name, MULT.name)}


def parameter_key(decks: Sequence[Deck], path: str, place: str) -> str | None:
    """As the deck spells it, or None if it is no deck's. SPICE's users expect case not to count."""
    owner, _, name = path.strip().lower().partition(".")
    for deck in (deck for deck in decks if deck.name.lower() == owner):
        if name in deck.netlist.parameters:
            return f"{deck.name}.{name}"
        known = list(deck.netlist.parameters)
        remedy = f"It has {few_of(known, 20)}" if known else f"Add one, as in .param {name or 'x'}=1"
        raise InputError(
            f"{place}: {deck.file} has no top-level .param {quoted(name)}.{suggestion(name, known)} {remedy}."
        )
    return None


def parameter_value(given: object, place: str) -> float:
    """A number, with any of SPICE's suffixes or one of our units."""
    text = str(given).strip()
    spice = spice_number(text.lower())
    try:
        ours = parse_in_any_unit(text)
    except UnitError as error:
        if spice is None:
            raise InputError(f"{place}: {error}.") from None
        return spice
    if spice and text.endswith("M"):
        raise InputError(f"{place}: SPICE reads {quoted(text)} as milli. Write {text[:-1]}meg or {text[:-1]}m.")
    return ours


def corner_changes(circuits: Circuits | None, device: Device, corner: str) -> dict[str, tuple[float, float]]:
    """For each parameter of the decks that the corner changes, a factor on its value and a number to add."""
    study, found = spec_of(device).study, {}
    for name, (path, value, relative) in study.deck_changes if circuits else ():
        place = f"{study.entries[f'corners.{name}.{path}'].place}: corners.{name}.{path}"
        if circuits and name == corner and (key := parameter_key([*circuits.decks.values()], path, place)):
            found[key] = (value, 0.0) if relative else (0.0, parameter_value(value, place))
    return found


def at_corner(circuits: Circuits | None, device: Device, corner: str) -> Circuits | None:
    values, changes = parameter_keys(circuits, device), corner_changes(circuits, device, corner).items()
    return circuits and circuits.with_values({key: factor * values[key] + added for key, (factor, added) in changes})


def unused_changes(circuits: Circuits | None, device: Device) -> list[str]:
    """A note for each key in the corners that no deck of this study has."""
    given = {name.lower() for name in circuits.decks} if circuits else set()
    paths = dict.fromkeys(change.path for _, change in spec_of(device).study.deck_changes)
    return [
        f"The corner setting {path} was not used. It is not a key of the spec, and its deck was not given with --deck."
        for path in paths
        if path.partition(".")[0].lower() not in given
    ]


def with_parameters(decks: Sequence[Deck], settings: Mapping[str, object], place: str) -> list[Deck]:
    values = {
        parameter_key(decks, path, f"{place} {path}") or path: parameter_value(given, f"{place} {path}")
        for path, given in settings.items()
    }
    owned = [{p.partition(".")[2]: v for p, v in values.items() if p.partition(".")[0] == deck.name} for deck in decks]
    return [deck.with_values(own) for deck, own in zip(decks, owned, strict=True)]
