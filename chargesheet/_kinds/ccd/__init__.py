"""What the CCD adds."""

from ..._device.kinds import Hook, Hooks

HOOKS = Hooks(
    experiments=Hook(f"{__name__}.experiments:EXPERIMENTS"),
    noise=Hook(f"{__name__}.noise:NOTES"),
    report=Hook(f"{__name__}.report:REPORT"),
)
