"""What `check` finds."""

from __future__ import annotations

from typing import NamedTuple

KINK = "kink"


class Finding(NamedTuple):
    """A fault, or else a warning. `line` is FILE:LINE, and `bias` has the voltage of each node."""

    kind: str
    is_fault: bool
    line: str
    bias: dict[str, float]
    message: str

    def __str__(self) -> str:
        at = ", ".join(f"v({node})={round(volts, 6) + 0.0:.6g}" for node, volts in self.bias.items())
        place = f"{self.line}: {self.kind}" + f" at {at}" * bool(at)
        return f"{'fault' if self.is_fault else 'warning'}: {place}: {self.message}."
