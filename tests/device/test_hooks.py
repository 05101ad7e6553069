"""What a kind of device adds is declared, so a mistake in it is an error and not a missing feature."""

import dataclasses

import pytest

from chargesheet._cards.recipe import CardRecipe
from chargesheet._device.experiments import Experiments
from chargesheet._device.kinds import Hook, Hooks, hooks_of
from chargesheet._device.noise import NoiseNotes
from chargesheet._export.lookup_tables import LookupRecipe
from chargesheet._fitting.start import Fitter
from chargesheet._report.families import DataSheetHooks
from chargesheet._report.sections import ReportHooks
from chargesheet._spec.tables import TABLES
from chargesheet._studies.extracted import Extraction
from chargesheet_models.catalogue import BUILT_IN
from devices import ROOT

RECORDS = {
    "card": CardRecipe,
    "data_sheet": DataSheetHooks,
    "experiments": Experiments,
    "extraction": Extraction,
    "fitter": Fitter,
    "lookup": LookupRecipe,
    "noise": NoiseNotes,
    "report": ReportHooks,
}


@pytest.mark.parametrize("kind", BUILT_IN)
def test_each_hook_loads_and_none_is_left_undeclared(kind):
    for field in dataclasses.fields(Hooks):
        record = getattr(hooks_of(TABLES[kind]), field.name).load(RECORDS[field.name])
        file = {"fitter": "fitting"}.get(field.name, field.name)
        assert record is not None or not (ROOT / "chargesheet" / "_kinds" / kind / f"{file}.py").exists(), field.name


@pytest.mark.parametrize(
    ("place", "error"),
    [("cadr:RECIPE", ImportError), ("card:RECIEP", AttributeError), ("noise:NOTES", TypeError)],
)
def test_a_misspelt_hook_is_an_error(place, error):
    with pytest.raises(error):
        Hook(f"chargesheet._kinds.diode.{place}").load(CardRecipe)
