"""What the resistor adds."""

from ..._device.kinds import Hook, Hooks

HOOKS = Hooks(
    card=Hook(f"{__name__}.card:RECIPE"),
    fitter=Hook(f"{__name__}.fitting:FITTER"),
    report=Hook("chargesheet._report.passives:REPORT"),
    noise=Hook(f"{__name__}.noise:NOTES"),
)
