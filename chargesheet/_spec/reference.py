"""What is generated from the parameter tables: the JSON Schema, the key reference, a starting spec."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from chargesheet_models.table import Choice, Flag, Key, Number, Table

from .layers import DEVICES
from .names import NAME_PATTERN
from .spec import FORMAT_VERSION
from .study import SECTIONS
from .tables import is_own
from .values import allowed, show_value

_DRAFT = "http://json-schema.org/draft-07/schema#"
STARTING_PROCESS = f"""\
# A process of several devices. Next: chargesheet run THIS_FILE
format_version: {FORMAT_VERSION}
# name: my_process         # the default is this file's name; the subcircuits are NAME_nmos and so on
oxide: {{thickness: 7.5 nm}}                       # a key at the top goes to each device that has it
geometry: {{length: 1 um}}
noise: {{thermal: true}}                           # flicker_traps adds flicker noise
devices:
  nmos:
    device: mosfet                               # or extends: nmos.yaml; `chargesheet init mosfet` has more keys
    substrate: {{type: p, doping: 3e17 cm^-3}}
    gate: {{material: n+ poly}}
    geometry: {{width: 2 um}}
    mismatch: {{v_t: 6 mV um, current: 1 % um}}    # Pelgrom's coefficients
  pmos:
    device: mosfet
    substrate: {{type: n, doping: 3e17 cm^-3}}
    gate: {{material: p+ poly}}
    geometry: {{width: 5 um}}
    mismatch: {{dopants: true}}                    # predicted from their count
corners:
  slow: {{oxide.thickness: +5%, substrate.doping: +10%}}    # each device moves from its own value
  fast: {{oxide.thickness: -5%, substrate.doping: -10%}}
variation:
  oxide.thickness: {{sigma: 2%}}                   # one draw for all
  nmos.substrate.doping: {{sigma: 3%}}
  pmos.substrate.doping: {{sigma: 3%}}
limits:
  nmos.v_t: [0.3 V, 0.7 V]
  # ring.period: [null, 2 ns]                    # a .meas of --deck ring.cir
"""


def starting_spec(table: Table) -> str:
    return (
        f"# {table.summary}. Next: chargesheet run THIS_FILE{' --model FILE.py' * is_own(table)}\n"
        f"format_version: {FORMAT_VERSION}\n"
        f"device: {table.device}\n"
        "# name: my_device          # the default is this file's name\n"
        f"{table.template or _template(table)}"
        "# corners: {hot: {temperature: 125 degC}}\n"
        "# variation: {temperature: {sigma: 2 K}}\n"
    )


def _template(table: Table) -> str:
    """Every key, with its default. One that has none is left as a comment."""
    lines = []
    for key in table.keys:
        stated = f"# {key.path}:" if key.default is None else f"{key.path}: {show_value(key, key.default)}"
        remark = "; ".join(filter(None, (" ".join(key.meaning.split()), "required" * key.required, allowed(key))))
        lines.append(f"{stated:<36} # {remark}\n")
    return "".join(lines)


def json_schema(table: Table) -> dict[str, Any]:
    """For editors. No key is required in it, since a spec may inherit any of them."""
    schema: dict[str, Any] = {
        "$schema": _DRAFT,
        "title": f"chargesheet spec: {table.summary}",
        **_section(),
    }
    schema["properties"] |= {
        "format_version": {"const": FORMAT_VERSION},
        "name": {"type": "string", "pattern": f"^{NAME_PATTERN}$", "description": "name of the exports"},
        "device": {"const": table.device},
        "extends": {"type": "string", "description": "a spec to start from, as a path from this file"},
        **{
            section: {"type": ["object", "null"], "description": "for corners, Monte Carlo and regression"}
            for section in SECTIONS
        },
    }
    for key in table.keys:
        *sections, leaf = key.path.split(".")
        parent = schema
        for section in sections:
            if section.isdigit():
                parent |= {"type": ["array", "null"], "maxItems": int(section) + 1}
                parent = parent.setdefault("items", _section())
            else:
                parent = parent["properties"].setdefault(section, _section())
        parent["properties"].setdefault(leaf, _key_schema(key))
    return schema


def process_schema(tables: Mapping[str, Table]) -> dict[str, Any]:
    """Each device is held to the schema of some kind. The keys at the top are checked on loading."""
    kinds = [{k: v for k, v in json_schema(table).items() if k != "$schema"} for table in tables.values()]
    devices = {"type": "object", "additionalProperties": {"anyOf": [{"type": ["string", "null"]}, *kinds]}}
    return {"$schema": _DRAFT, "title": "chargesheet process", "type": "object", "properties": {DEVICES: devices}}


def key_reference(table: Table) -> str:
    """A Markdown table of the keys."""
    rows = ["| key | meaning | allowed | default | exported as |", "| --- | --- | --- | --- | --- |"]
    keys = [key for key in table.keys if not re.search(r"\.[1-9]\.", key.path)]  # a list's first stands for all
    for key in keys:
        default = "required" if key.required else "" if key.default is None else show_value(key, key.default)
        exported = isinstance(key, Number) and key.name not in (None, "temperature")
        name = f"`{key.name}`" + f" ({key.unit})" * bool(key.unit) if isinstance(key, Number) and exported else ""
        rows.append(f"| `{key.path}` | {key.meaning} | {allowed(key)} | {default} | {name} |")
    choices = []
    for key in (key for key in keys if ".0." not in key.path):
        for option, presets in key.options.items() if isinstance(key, Choice) else ():
            if presets:
                sets = ", ".join(f"`{p}`: {show_value(table.by_path[p], v)}" for p, v in presets.items())
                choices.append(f"| `{key.path}: {option}` | {sets} |")
    rows += ["", "| choice | sets |", "| --- | --- |", *choices] if choices else []
    return "\n".join(rows) + "\n"


def _section() -> dict[str, Any]:
    return {"type": ["object", "null"], "additionalProperties": False, "properties": {}}


def _key_schema(key: Key) -> dict[str, Any]:
    description = f"{key.meaning}; allowed: {allowed(key)}"
    if isinstance(key, Choice):
        # Spelling is loose, so the options are offered and not enforced.
        types = ["string", "null", *["integer"] * any(option.isdigit() for option in key.options)]
        return {"description": description, "type": types, "examples": list(key.options)}
    if isinstance(key, Flag):
        return {"description": key.meaning, "type": ["boolean", "null"]}
    assert isinstance(key, Number)
    types = ["string", "null", *(["number"] if key.bare or not key.unit else [])]
    return {"description": description, "type": types}
