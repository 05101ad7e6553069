# yaml-language-server: $schema=../docs/moscap.schema.json
# A thin-oxide logic process, as an ideal capacitor.
substrate:
  type: p
  doping: 2e18 cm^-3
oxide:
  thickness: 2 nm
gate:
  material: n+ poly
geometry: {width: 5 um, length: 1 um}
