# yaml-language-server: $schema=../docs/moscap.schema.json
# The worked example as a fab makes it: with corners, variation, and limits to meet.
extends: textbook_nmos_cap.yaml
corners:
  slow: {oxide.thickness: +5%, substrate.doping: 1e17 cm^-3}
  fast: {oxide.thickness: -5%, substrate.doping: -10%}
variation:
  oxide.thickness: {sigma: 2%}
  substrate.doping: {sigma: 5%, distribution: lognormal}
  oxide.charge:
    half_width: 2e10 cm^-2
    correlation: {oxide.thickness: 0.3}
limits:
  v_t: [0.21 V, 0.32 V]
  c_hf@-2V: [300 fF, null]
tolerances:
  v_t: 0.1 mV
