"""From a measured C–V to a fit, a sensitivity, a yield and a verified export."""

from pathlib import Path

import chargesheet

known = {
    "name": "wafer",
    "gate.material": "Al",
    "variation": {"oxide.thickness": "2%", "substrate.doping": "5%"},
    "limits": {"v_t": ["0.30 V", "0.40 V"]},
}
found = chargesheet.fit(Path(__file__).with_name("wafer.csv"), area="1e4 um^2", set=known)
print(found)
found.save("wafer.yaml")

print(chargesheet.sensitivity(found.device, of="v_t"))

spread = chargesheet.monte_carlo(found.device, 100_000, seed=1, of="v_t")
print(spread)
spread.plot("spread.png")

verdict = chargesheet.run(found.device, "build")
print(verdict)
