# yaml-language-server: $schema=../docs/moscap.schema.json
# An n-type substrate: a well that was counter-doped into a p-type wafer.
substrate:
  donors: 2.1e17 cm^-3
  acceptors: 1e16 cm^-3
oxide:
  thickness: 7 nm
  charge: 2e10 cm^-2
gate:
  material: p+ poly
geometry: {width: 10 um, length: 10 um}
