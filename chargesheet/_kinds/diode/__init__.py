"""What the diode adds."""

from ..._device.kinds import Hook, Hooks

HOOKS = Hooks(
    card=Hook(f"{__name__}.card:RECIPE"),
    extraction=Hook(f"{__name__}.extraction:EXTRACTION"),
    fitter=Hook(f"{__name__}.fitting:FITTER"),
    noise=Hook(f"{__name__}.noise:NOTES"),
    report=Hook(f"{__name__}.report:REPORT"),
)
