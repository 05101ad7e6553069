# yaml-language-server: $schema=../docs/moscap.schema.json
# The worked example of docs/equations.md: the gate of a textbook NMOS transistor.
temperature: 300 K
substrate:
  type: p
  doping: 9e16 cm^-3
  intrinsic_density: 1.4e10 cm^-3
oxide:
  thickness: 100 Å
  charge: 1e-8 C/cm^2
gate:
  material: n+ poly
geometry: {width: 10 um, length: 10 um}
