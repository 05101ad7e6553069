# yaml-language-server: $schema=../docs/moscap.schema.json
# With a lifetime, one model shows the low-frequency curve, the high-frequency curve or deep
# depletion, according to how it is driven.
temperature: 300 K
substrate:
  type: p
  doping: 1e17 cm^-3
  lifetime: 100 ns
oxide:
  thickness: 10 nm
gate:
  material: n+ poly
geometry: {width: 100 um, length: 100 um}
