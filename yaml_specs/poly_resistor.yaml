# A polysilicon resistor over the field oxide.
format_version: 1
device: resistor
geometry: {width: 1 um, length: 20 um}
film:
  sheet_resistance: 260 ohm
  width_offset: 6 nm
  end_resistance: 35 ohm um
  tc1: 170e-6
  tc2: 0.4e-6
  field_coefficient: -0.04 um^2/V^2
substrate: {capacitance: 90 aF/um^2, edge_capacitance: 30 aF/um}
