"""What a study is about: a figure (`v_t`), a column at a bias (`c_hf@2V`, `i_d@vg=1V@vd=2V`), or a ratio of two.

A current may stand for the first bias, as in `f_t@i_d=10uA@vd=0.6V`. In a process, each starts with its device's name.
`ring.period` is a measurement of the deck `ring`.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax.numpy as jnp

from chargesheet_models.model import Field, Group, applicable, compute
from chargesheet_models.network import small_signal_groups

from .._base.errors import InputError, quoted, suggestion
from .._base.ranges import check_biases
from .._base.units import (
    MissingUnitError,
    UnitError,
    format_quantity,
    parse_in_any_unit,
    parse_quantity,
    ratio_unit,
    with_prefix,
)
from .._device.device import Device, model_of, spec_of, table_of, values_of
from .._device.process import devices_of
from .._spec.document import Item
from .._spec.members import members_in, prefixed
from .circuits import Circuits
from .current_bias import CurrentBias, current_bias, current_columns, with_current
from .extracted import SUPPLY, extraction_for, supply_for
from .fitted import caution_at_biases

# Units that a bare number may stand in, having no other customary spelling.
_PLAIN_UNITS = ("", "V", "eV", "√V", "1/V")


class Term(NamedTuple):
    """`owner` names a device of a process, or with `circuits` a deck."""

    name: str
    biases: tuple[tuple[str, float], ...] = ()  # those that the text gives
    owner: str = ""
    circuits: Circuits | None = None
    current: CurrentBias | None = None  # in place of the first bias


class AbsentDeckError(InputError):
    """The quantity would be that of a deck, which was not given."""


@dataclass(frozen=True)
class Quantity:
    """Figures are per area, as in `info`; columns are for the whole device, as in `sweep`."""

    name: str
    unit: str
    shown: str | None
    terms: tuple[Term, ...]

    @property
    def is_simulated(self) -> bool:
        return any(term.circuits for term in self.terms)

    @property
    def precision(self) -> float:
        """Relative: the tolerance of its simulator, if it has one."""
        return sum(term.circuits.decks[term.owner].reltol for term in self.terms if term.circuits)

    @property
    def is_differenced(self) -> bool:
        """Whether its derivatives, once taken, were finite differences."""
        return any(term.circuits and (term.owner, term.name) in term.circuits.differenced for term in self.terms)

    def through(self, circuits: Circuits | None) -> Quantity:
        """The same quantity of decks with other values."""
        terms = tuple(term._replace(circuits=term.circuits and circuits) for term in self.terms)
        return Quantity(self.name, self.unit, self.shown, terms)

    def alone(self) -> Quantity:
        """As its device knows it."""
        return Quantity("", self.unit, self.shown, tuple(term._replace(owner="") for term in self.terms))

    def format(self, value: float, digits: int = 5) -> str:
        if math.isnan(value):
            return "failed"
        if self.is_simulated and self.unit:
            return format_quantity(value, self.unit, with_prefix(self.unit, value), digits)
        return format_quantity(value, self.unit, self.shown, digits)

    def read(self, text: str) -> float:
        """A value of this quantity, as typed. Raises UnitError."""
        if self.is_simulated and not self.unit and len(self.terms) == 1:
            return parse_in_any_unit(text)  # its deck does not show which
        try:
            unit = "" if self.unit == "√V" else self.unit
            is_plain = unit in _PLAIN_UNITS or self.is_simulated or len(self.terms) > 1
            return parse_quantity(text, unit, unit if is_plain else None)
        except MissingUnitError as error:
            raise UnitError(f"{error}, such as {self.shown or self.unit}") from None


class Limit(NamedTuple):
    quantity: Quantity
    low: float
    high: float

    def holds(self, values: Any) -> Any:
        return (values >= self.low) & (values <= self.high)

    def __str__(self) -> str:
        low, high = map(self.quantity.format, (self.low, self.high))
        if math.isinf(self.low) or math.isinf(self.high):
            return f"at most {high}" if math.isinf(self.low) else f"at least {low}"
        return f"{low} to {high}"


def _column_groups(device: Device, at_frequency: bool = True) -> tuple[Group, ...]:
    return (*model_of(device).columns, *(small_signal_groups(model_of(device)) if at_frequency else ()))


def _extracted_groups(device: Device) -> tuple[Group, ...]:
    """These take whole curves, so they are given only by name."""
    return (found.group,) if (found := extraction_for(device)) and found.group else ()


def fields(device: Device, at_frequency: bool = False) -> tuple[dict[str, Field], dict[str, Field]]:
    """The device's figures, and its columns, by name."""
    figures, columns = (
        {field.name: field for group in applicable(groups, values_of(device)) for field in group.fields}
        for groups in (model_of(device).figures, _column_groups(device, at_frequency))
    )
    return figures, columns


def parse(
    device: Device,
    text: str,
    place: str,
    bias_given: bool = False,
    at_frequency: bool = False,
    circuits: Circuits | None = None,
) -> Quantity:
    parts = text.split("/", 1)
    # In g_m/i_d@vg=1V, the bias is for both.
    shared = parts[-1].partition("@")[2] if parts[1:] and not bias_given else ""
    found = [_term(device, part, place, bias_given, at_frequency, circuits, shared) for part in parts]
    terms, field = tuple(term for term, _ in found), found[0][1]
    if len(terms) == 1:
        return Quantity(text.strip(), field.unit, field.shown_whole, terms)
    is_unknown = any(term.circuits and not field.unit for term, field in found)
    return Quantity(text.strip(), "" if is_unknown else ratio_unit(field.unit, found[1][1].unit), None, terms)


def _term(
    device: Device, text: str, place: str, bias_given: bool, at_frequency: bool, circuits: Circuits | None, shared: str
) -> tuple[Term, Field]:
    """`shared` is the bias of a column that names none."""
    whole, *at = (piece.strip() for piece in text.split("@"))
    (owner, _, name), members = whole.rpartition("."), [member.name for member in members_in(table_of(device))]
    decks = list(circuits.decks) if circuits else []
    if owner not in (*decks, *members):  # SPICE's users expect case not to count
        owner = next((deck for deck in decks if deck.lower() == owner.lower()), owner)
    if circuits and owner in decks:
        measures = {measure.name.lower(): measure for measure in circuits.decks[owner].measures}
        if name.lower() not in measures or at:
            names = [f"{owner}.{measure.name}" for measure in measures.values()]
            raise InputError(
                f"{place}: no quantity {quoted(text)}.{suggestion(whole, names)} Allowed: {', '.join(names)}."
            )
        name, unit, *_ = measures[name.lower()]
        return Term(name, (), owner, circuits), Field(name, "", unit or "")
    if owner not in (members or [""]):
        owners = [member for member, own in devices_of(device).items() if any(name in kind for kind in fields(own))]
        if whole in table_of(device).by_path:
            raise InputError(
                f"{place}: {whole} is a key of the spec, and not a result. `chargesheet info` lists those."
            )
        if owners or not re.fullmatch(r"\w+\.\w+", whole):
            hint = suggestion(
                whole, [prefixed(member, name) for member in owners]
            ) or " Start it with a device's name." * bool(members)
            raise InputError(
                f"{place}: no quantity {quoted(whole)}.{hint}" + f" There are: {', '.join(members)}." * bool(members)
            )
        raise AbsentDeckError(
            f"{place}: {whole} is a measurement of a deck. Give that, as in --deck {owner}.cir."
            + f" Those given are: {', '.join(decks)}." * bool(decks)
        )
    device = devices_of(device, [owner])[owner]
    figures, columns = fields(device, at_frequency)
    extraction = extraction_for(device)
    extracted = {field.name: field for group in _extracted_groups(device) for field in group.fields}
    known = figures | extracted | columns
    if name not in known and any(
        f.name == name for g in (*model_of(device).figures, *_column_groups(device)) for f in g.fields
    ):
        raise InputError(f"{place}: {whole} needs an effect that this spec leaves off, or `sens` with --freq.")
    if name not in known:
        raise InputError(f"{place}: no quantity {quoted(name)}.{suggestion(name, known)} Allowed: {', '.join(known)}.")
    if name in figures | extracted and at:
        raise InputError(f"{place}: {whole} does not depend on bias. Leave out the @.")
    at = at or [piece.strip() for piece in shared.split("@") if name in columns and shared]
    if name in columns and not at and not bias_given:
        raise InputError(f"{place}: {whole} depends on bias. Name one, as in {whole}{_example_biases(device)}.")
    # The supply is settled here, so that it stays put while a study moves the oxide.
    own = ((SUPPLY, supply_for(device, extraction)),) if extraction and name in extracted else ()
    biases, current = (own, None) if own else _read_biases(device, at, whole, place)
    if biases:
        # The curves of an extracted figure go up to the supply.
        caution_at_biases(device, {table_of(device).biases[0]: own[0][1]} if own else dict(biases))
    return Term(name, biases, owner, current=current), known[name]


def _example_biases(device: Device) -> str:
    return name_at("", dict.fromkeys(table_of(device).biases[:2], 1.0))


def _read_biases(
    device: Device, texts: Sequence[str], name: str, place: str
) -> tuple[tuple[tuple[str, float], ...], CurrentBias | None]:
    """A voltage with no name is the first bias. A current takes that bias's place."""
    valid, columns = table_of(device).biases, current_columns(device)
    pairs = [(bias.strip() or valid[0], value) for bias, _, value in (text.rpartition("=") for text in texts)]
    try:
        biases = {bias: parse_quantity(volts, "V", "V") for bias, volts in pairs if bias not in columns}
        currents = [(column, parse_quantity(amperes, "A", "A")) for column, amperes in pairs if column in columns]
        check_biases(valid, biases)
        if len(biases) + len(currents) < len(pairs):
            raise InputError("one bias is given twice")
        if len(currents) + (valid[0] in biases) > 1:
            raise InputError(f"a current stands in place of {valid[0]}, so give only one of them")
    except (UnitError, InputError) as error:
        raise InputError(
            f"{place}: {str(error).rstrip('.')}. Write the bias as in {name}{_example_biases(device)}."
        ) from None
    try:
        current = current_bias(device, *currents[0], biases) if currents else None
    except InputError as error:
        raise InputError(f"{place}: {name}: {error}.") from None
    return tuple(biases.items()), current


def name_at(name: str, biases: Mapping[str, float]) -> str:
    """As `parse` reads it."""
    return name + "".join(f"@{f'{bias}=' * (len(biases) > 1)}{volts:g}V" for bias, volts in biases.items())


def choose(
    device: Device, names: Sequence[str], bias_given: bool, at_frequency: bool = False, circuits: Circuits | None = None
) -> tuple[Quantity, ...]:
    """The named quantities; by default every measurement and figure, and every column if there is a bias."""
    if texts := [text for name in names for text in name.split(",")]:
        return tuple(dict.fromkeys(parse(device, text, "--of", bias_given, at_frequency, circuits) for text in texts))
    chosen = [parse(device, name, "--deck", circuits=circuits) for name in measurements(circuits)]
    for owner, member in devices_of(device).items():
        figures, columns = fields(member, at_frequency)
        for name, field in (figures | (columns if bias_given else {})).items():
            chosen.append(Quantity(prefixed(owner, name), field.unit, field.shown_whole, (Term(name, (), owner),)))
    return tuple(chosen)


def measurements(circuits: Circuits | None) -> list[str]:
    return [f"{name}.{m.name}" for name, deck in (circuits.decks if circuits else {}).items() for m in deck.measures]


def evaluate(device: Device, quantities: Sequence[Quantity], biases: Mapping[str, Any]) -> Any:
    """A vector, for a device of scalars. Made for tracing: nothing is checked."""
    model, values = model_of(device), values_of(device)
    terms = [term for quantity in quantities for term in quantity.terms]
    given = {
        name: jnp.asarray(volts, dtype=float)
        for name, volts in (dict.fromkeys(table_of(device).biases, 0.0) | dict(biases)).items()
    }
    computed = {}
    for own, current in dict.fromkeys((term.biases, term.current) for term in terms):
        names = {term.name for term in terms if (term.biases, term.current) == (own, current)}
        offered = (*model.figures, *_extracted_groups(device), *_column_groups(device, "freq" in given))
        groups = [group for group in offered if any(field.name in names for field in group.fields)]
        point = given | {name: jnp.asarray(volts) for name, volts in own}
        computed[own, current] = compute(groups, values, with_current(device, current, point) if current else point)

    def value(term: Term) -> Any:
        return computed[term.biases, term.current][term.name]

    return jnp.stack([value(q.terms[0]) / (value(q.terms[1]) if q.terms[1:] else 1.0) for q in quantities])


def limits_of(device: Device, circuits: Circuits | None = None) -> tuple[Limit, ...]:
    """Those that can be checked."""
    return _limits(device, circuits)[0]


def unchecked_limits(device: Device, circuits: Circuits | None) -> list[str]:
    """A note for each of the others."""
    return _limits(device, circuits)[1]


def _limits(device: Device, circuits: Circuits | None) -> tuple[tuple[Limit, ...], list[str]]:
    limits, unchecked, problems = [], [], list[str]()
    for name, item in spec_of(device).study.section("limits").items():
        try:
            limits.append(_read_limit(device, name, item, circuits))
        except AbsentDeckError:
            unchecked.append(f"The limit on {name} was not checked, since its deck was not given with --deck.")
        except InputError as error:
            problems += error.args
    if problems:
        raise InputError(*problems)
    return tuple(limits), unchecked


def _read_limit(device: Device, name: str, item: Item, circuits: Circuits | None) -> Limit:
    place = f"{item.place}: limits.{name}"
    ends = [end.value for end in item.value] if isinstance(item.value, list) else []
    if len(ends) != 2 or not all(isinstance(end, str | None) for end in ends) or not any(ends):
        raise InputError(f"{place}: must be [LOW, HIGH], with null for an open end.")
    quantity = parse(device, name, place, circuits=circuits)
    try:
        low, high = (
            quantity.read(str(end)) if end else sign * math.inf for end, sign in zip(ends, (-1, 1), strict=True)
        )
    except UnitError as error:
        raise InputError(f"{place}: {error}.") from None
    if low > high:
        raise InputError(f"{place}: the low end is above the high one. Swap them.")
    return Limit(quantity, low, high)
