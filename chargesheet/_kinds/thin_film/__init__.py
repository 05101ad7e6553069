"""What the thin-film transistor adds."""

from ..._device.kinds import Hook, Hooks

HOOKS = Hooks(
    extraction=Hook(f"{__name__}.extraction:EXTRACTION"),
    fitter=Hook(f"{__name__}.fitting:FITTER"),
    noise=Hook(f"{__name__}.noise:NOTES"),
)
