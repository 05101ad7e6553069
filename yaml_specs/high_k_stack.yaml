# yaml-language-server: $schema=../docs/moscap.schema.json
# Hafnium oxide on an interfacial layer, under a metal gate.
substrate:
  type: p
  doping: 1e18 cm^-3
  statistics: fermi-dirac
oxide:
  layers:
    - {material: HfO2, thickness: 2.5 nm}
    - {material: SiO2, thickness: 0.8 nm}
gate:
  material: TiN
effects: {quantum: true, tunnelling: true}
geometry: {width: 5 um, length: 1 um}
