"""What the MOSFET adds."""

from ..._device.kinds import Hook, Hooks

HOOKS = Hooks(
    card=Hook(f"{__name__}.card:RECIPE"),
    data_sheet=Hook(f"{__name__}.data_sheet:DATA_SHEET"),
    extraction=Hook(f"{__name__}.extraction:EXTRACTION"),
    fitter=Hook(f"{__name__}.fitting:FITTER"),
    lookup=Hook(f"{__name__}.lookup:LOOKUP"),
    noise=Hook(f"{__name__}.noise:NOTES"),
    report=Hook(f"{__name__}.report:REPORT"),
)
