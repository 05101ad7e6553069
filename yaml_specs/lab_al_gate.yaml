# yaml-language-server: $schema=../docs/moscap.schema.json
# A teaching lab's capacitor: an aluminium dot, 1 mm across, on a thick thermal oxide.
temperature: 22 degC
substrate:
  type: p
  doping: 1.5e15 cm^-3
oxide:
  thickness: 100 nm
  charge: 1e11 cm^-2
gate:
  material: Al
geometry:
  area: 0.785 mm^2
