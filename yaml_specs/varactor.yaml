# yaml-language-server: $schema=../docs/moscap.schema.json
# An accumulation-mode varactor in an n-well. With no source of holes, it never inverts at RF.
substrate:
  type: n
  doping: 2e17 cm^-3
  lifetime: 1 us
oxide:
  thickness: 4 nm
gate:
  material: n+ poly
  doping: 1e20 cm^-3
geometry: {width: 200 um, length: 1 um}
parasitics: {resistance: 2 ohm, capacitance: 50 fF}
