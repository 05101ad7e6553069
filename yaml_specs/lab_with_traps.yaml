# yaml-language-server: $schema=../docs/moscap.schema.json
# The lab capacitor as a meter sees it: before an anneal, through the wafer and a probe.
extends: lab_al_gate.yaml
substrate:
  lifetime: 20 us
oxide:
  trap_density: 2e11 cm^-2 eV^-1
parasitics: {resistance: 40 ohm, capacitance: 0.5 pF}
