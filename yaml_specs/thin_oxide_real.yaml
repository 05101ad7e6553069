# yaml-language-server: $schema=../docs/moscap.schema.json
# The logic process with the effects that matter at 2 nm.
extends: thin_oxide_logic.yaml
substrate:
  statistics: fermi-dirac
gate:
  doping: 1e20 cm^-3
effects: {quantum: true, tunnelling: true}
