"""A card's subcircuit and its library, each with its measured errors."""

from __future__ import annotations

import dataclasses
import math
import re
from collections.abc import Sequence

from chargesheet_codegen.circuit import Interface, Parameter
from chargesheet_codegen.spice.library import draw_lines, emit_spice, subcircuit
from chargesheet_codegen.spice.wrappers import guard_lines, temperature_warning_lines
from chargesheet_models.table import TEMPERATURE

from .._base.errors import caution
from .._device.device import Device, spec_of, table_of
from .._device.process import devices_of
from .._export.circuits import refusals_explained, section_circuits
from .._export.headers import header
from .._export.libraries import CARD, PLAIN, libraries, sections_in
from .._export.parameters import (
    DTEMP,
    FEWEST_COPIES,
    MULT,
    TEMP,
    Form,
    draw_parameters,
    exported_parameters,
    library_of,
    local_parameters,
    si_factor,
)
from .._simulators.process import on_all_cores
from .._simulators.programs import ngspice_version
from .._spec.study import NOMINAL
from .judging import LOCAL_SCALE, judge, ranges_of
from .plain import error_lines, left_out, plain_section
from .recipe import CardRecipe
from .scope import covered_temperatures, has_card, is_for_the_cold, recipe_for, supply_of
from .sections import Card, Cards, dtemps_of, step_of

STATED_SUPPLY = re.compile(r"(?m)^\* Supply: (\d[\d.e+-]*) V\.")
_STOP = "a_card_takes_no_process_value_no_temp_and_no_size_out_of_range_see_the_header"


def card_files(device: Device, size_unit: str = "m") -> dict[str, str]:
    """The libraries of subcircuits, and those of plain models."""
    ngspice_version()
    texts, plain, form = {}, {}, Form(size_unit)
    for name, member in devices_of(device).items():
        if has_card(member) or not name:
            texts[name], plain[name] = _card_sections(member, form)
        else:
            caution(f"{member.name}: has no standard model, so the library of cards holds its exact subcircuit.")
            with refusals_explained():
                texts[name] = {key: emit_spice(circuit) for key, circuit in section_circuits(member, form).items()}
            plain[name] = {NOMINAL: left_out(member, "SPICE has no standard model of it")}
    return libraries(device, CARD, texts) | libraries(device, PLAIN, plain)


def _card_sections(device: Device, form: Form) -> tuple[dict[str, str], dict[str, str]]:
    recipe, supply, sections, plain = recipe_for(device), supply_of(device), {}, {}
    with on_all_cores() as pool:
        fitted = Cards(pool, device)
        cards = {name: fitted.of_section(name) for name in spec_of(device).study.library_sections}
        plain_cards = {name: cards[name] for name in sections_in(device, PLAIN)}
        if own_recipe := recipe.plain.recipe(device):
            plain_cards = dict(
                zip(plain_cards, map(Cards(pool, device, own_recipe).of_section, plain_cards), strict=True)
            )
    for section, card in cards.items():
        interface, body = card_subcircuit(card, section, form)
        sources = {p.source: 0.0 for p in interface.parameters if p.source}
        library = draw_lines(library_of(device), sources, is_random=False) + subcircuit(interface, body)
        findings = judge(device, section, library, supply, form)
        for finding in (over := [finding for finding in findings if finding.is_over]):
            caution(f"{device.name}: the {section} card: {finding}; {finding.worst}.")
        first = _claim(recipe, card, supply)
        statement = header(card.device, form, [*first, *error_lines(findings), *_remarks(recipe, card)], is_card=True)
        sections[section] = subcircuit(dataclasses.replace(interface, header=statement), body)
        if section in plain_cards:
            plain[section] = plain_section(device, plain_cards[section], section, supply, first, not over)
    return sections, plain


def card_subcircuit(card: Card, section: str, form: Form) -> tuple[Interface, list[str]]:
    device, own = card.device, [*map(_on_a_card, exported_parameters(card.device, form))]
    local, area = local_parameters(device, section), math.prod(p.default for p in own if p.name in ("w", "l"))
    scale = dataclasses.replace(LOCAL_SCALE, formula=f"sqrt({area:.12g}/(w*l*max(m*{MULT.name}, {FEWEST_COPIES})))")
    parameters = (*own, *draw_parameters(device, section), *local, *[scale] * bool(local))
    recipe, (settings, instance) = recipe_for(device), _texts(card, parameters)
    parameters += tuple(
        Parameter(name, 0.0, "", "follows the size; do not set it", per_instance=True, formula=formula)
        for name, formula in recipe.formulas(device, instance).items()
    )
    interface = Interface(device.name, table_of(device).terminals, (), parameters, device.parameters["temperature"])
    warning = temperature_warning_lines(*_quiet_temperatures(device), f"{DTEMP.name}{card.warmer:+g}")
    return interface, [*recipe.elements(device, settings, instance), *guard_lines(interface, _STOP), *warning]


def _quiet_temperatures(device: Device) -> tuple[float, float]:
    """In K. Outside these, ngspice warns."""
    coldest, hottest = covered_temperatures(device)
    if is_for_the_cold(device):
        return math.floor(coldest), math.ceil(hottest)
    return math.floor(min(coldest, TEMPERATURE.low)), TEMPERATURE.high


def _on_a_card(parameter: Parameter) -> Parameter:
    if parameter.per_instance and parameter.name != TEMP.name:
        return parameter
    return dataclasses.replace(parameter, low=parameter.default, high=parameter.default, is_enforced=True)


def _texts(card: Card, parameters: Sequence[Parameter]) -> tuple[dict[str, str], dict[str, str]]:
    """The expression for each setting, and for each instance parameter in SI units."""

    def drifting(name: str, base: str, drifts: dict[str, str]) -> str:
        terms = [f"{card.drifts[by][name]:+.6g}*{text}" for by, text in drifts.items() if card.drifts[by].get(name)]
        if terms and name in card.multiplied:
            return f"({base}*exp({''.join(terms).removeprefix('+')}))"
        return f"({base}{''.join(terms)})" if terms else base

    draws = {p.name: p.name for p in parameters if p.source}
    draws |= {p.name: f"{p.name}*{LOCAL_SCALE.name}" for p in parameters if p.formula and p.name in card.drifts}
    dtemp = drifting(DTEMP.name, DTEMP.name, draws)
    instance = {}
    for p in parameters:
        factors = (drifting(p.name, "1", draws), f"{si_factor(p):g}")
        instance[p.name] = "*".join([p.name, *(factor for factor in factors if factor != "1")])
        instance[p.name] = drifting(step_of(p.name), instance[p.name], draws)
    # ngspice 39 misreads a Q line that has parentheses.
    instance |= {"m": f"m*{MULT.name}", DTEMP.name: dtemp.strip("()") + f"{card.warmer:+g}" * bool(card.warmer)}
    drifts = {by: draws.get(by) or by.replace(DTEMP.name, dtemp) for by in card.drifts}
    settings = {name: drifting(name, f"{value:.7g}", drifts) for name, value in card.settings.items()}
    return settings, instance


def _claim(recipe: CardRecipe, card: Card, supply: float) -> list[str]:
    return [
        f"AN APPROXIMATION: {recipe.standard}, fitted to the model. Nothing is claimed outside these ranges.",
        f"Supply: {supply:.12g} V.",
        f"Ranges: {ranges_of(card.device, supply)}.",
    ]


def _remarks(recipe: CardRecipe, card: Card) -> list[str]:
    heat = "" if recipe.has_dtemp else " from {:g} to {:g} K".format(*dtemps_of(card.device))
    corner = f" and {card.warmer:+g} K" * bool(card.warmer)
    return [
        *["The card follows the draws to first order. Those errors are at two sigma."]
        * any(DTEMP.name not in by for by in card.drifts),
        f"It follows the temperature of the simulator, plus dtemp{heat}{corner}.",
        "It cannot follow a process value, or temp: changing one stops ngspice. Use dtemp, a corner or an exact form.",
        "A size over both 10 mm and ten times the spec's stops it too. Noise comes from the process, and is unchecked.",
        *recipe.remarks,
    ]
