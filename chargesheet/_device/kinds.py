"""Finds what one kind of device adds, in the folder of its name under `_kinds`.

card.py          RECIPE, for its standard model card
data_sheet.py    DATA_SHEET, the figures on the page of a process; `family`, for a device that was fitted over sizes
experiments.py   functions that the methods of `Device` with the same names call
extraction.py    EXTRACTION, for the figures of `extract` on its spec; `capacitor_curves`, for those of a C–V
fitting.py       FITTER
noise.py         `missing` and `missing_from_card`, which say what noise a device and its card lack
report.py        SECTIONS for the page of a run, `profile_figure` in place of the usual one, and for the page of a fit,
                 `fit_sheets` at full width before the usual plots and `fit_plots` after them
symbol.py        `drawing`, in place of a box

Each file is optional. Looking them up by name is what lets a new kind leave every other folder alone.
"""

from __future__ import annotations

import importlib
from pathlib import Path
from typing import Any

from chargesheet_models.catalogue import BUILT_IN

_FOLDER = Path(__file__).parent.parent / "_kinds"


def added_by(kind: str, file: str, name: str, default: Any = None) -> Any:
    if kind not in BUILT_IN or not (_FOLDER / kind / f"{file}.py").exists():
        return default
    return getattr(importlib.import_module(f"chargesheet._kinds.{kind}.{file}"), name, default)


def kinds_with(file: str, name: str) -> dict[str, Any]:
    return {kind: found for kind in BUILT_IN if (found := added_by(kind, file, name)) is not None}
