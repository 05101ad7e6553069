"""The MOSFET's card as plain `.model` lines, in bins of length and width."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..._cards.recipe import Plain, PlainModel
from ..._device.device import Device, values_of
from ..moscap.card import NO_JUNCTIONS, bsim4_model
from .bins import is_node
from .card_sizes import follows_size, follows_width, grid_of

FIXED = "pdiblc1=0 prwg=0 noib=0 noic=0 em=1e3"
SAME_AT_THE_DRAIN = {"cgso": "cgdo", "cgsl": "cgdl", "ckappas": "ckappad"}


def dibl_length(device: Device) -> float:
    """BSIM4 scales eta0 by a function of dsub·L, which is held still by a dsub of this length over L."""
    return float(f"{9 * float(values_of(device).tox):.4g}")


def lacked_currents(device: Device) -> list[str]:
    p = values_of(device)
    currents = {"gate current": p.gate_current, "impact ionisation": p.ii_strength, "GIDL": p.gidl_strength}
    return [words for words, value in currents.items() if value]


def _models(device: Device, settings: Mapping[str, float]) -> list[PlainModel]:
    grid = grid_of(device)
    tables = {name: grid.table(settings, name) for name in grid.names(settings)}
    shared = {name: value for name, value in settings.items() if not is_node(name) and name not in tables}
    tables["at"] = tables.get("at", shared.pop("at", None)) * tables["vsat"]
    shared |= {drain: shared[source] for source, drain in SAME_AT_THE_DRAIN.items() if source in shared}
    shared |= _junctions(device, shared.pop("cj"), shared.pop("js"), shared) if "cj" in shared else NO_JUNCTIONS
    shared |= {"dsub": 0.0, "ldsub": dibl_length(device)} if follows_size(device) else {}
    bins = grid.bins({name: np.asarray(table) for name, table in tables.items()}, not follows_width(device))
    return [
        bsim4_model(device, f"{device.name}.{number}", f"{FIXED} rdsw=0", own | shared)
        for number, own in enumerate(bins, start=1)
    ]


def _junctions(device: Device, farads: float, amperes: float, settings: Mapping[str, float]) -> dict[str, float]:
    """With no ad and as, BSIM4 works the areas out from nf and the contacts' spacings, as the model does."""
    p = values_of(device)
    depth, found = float(p.d_sidewall or 0.0), dict.fromkeys(("dmcg", "dmci"), 0.5 * float(p.l_junction))
    for part, size in (("", 1.0), ("sw", depth), ("swg", depth)):
        found |= {f"cj{part}s": farads * size, f"j{part or 's'}s": amperes * size}
        found |= {f"mj{part}s": settings["mjswgs"], f"pb{part}s": settings["pbswgs"]}
        found |= {f"tpb{part}": settings["tpbswg"], f"tcj{part}": settings["tcjswg"]}
    return found


def _element(device: Device, sizes: Mapping[str, str]) -> str:
    return f"M1 d g s b {device.name} {' '.join(f'{name}={text}' for name, text in sizes.items())}"


def _remarks(device: Device) -> list[str]:
    grid, lacked = grid_of(device), lacked_currents(device)
    lacked += ["gate resistance"] * (values_of(device).r_gate_sheet is not None)
    narrow = f", or a finger under {1e6 * grid.widths[0]:.3g} um wide," * follows_width(device)
    return [
        f"A length under {1e6 * grid.lengths[0]:.3g} um{narrow} is in no bin, and stops the simulator.",
        *[
            "The bins are for one finger's width. ngspice picks a bin by the whole w unless the deck has .option "
            "wnflag=1, so set that if you use nf, or use m instead."
        ]
        * follows_width(device),
        *[f"The model lacks the spec's {', '.join(lacked)}."] * bool(lacked),
    ]


PLAIN = Plain(_models, _element, _remarks)
