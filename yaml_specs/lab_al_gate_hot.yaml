# yaml-language-server: $schema=../docs/moscap.schema.json
# The lab capacitor on a hot chuck, with mobile ions that have drifted part of the way across.
extends: lab_al_gate.yaml
temperature: 200 degC
oxide:
  charge: 4e11 cm^-2
  charge_depth: 30 nm
