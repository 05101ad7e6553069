# A family of PMOS transistors, as `fit` wrote it, without its comments.
format_version: 1
device: mosfet
substrate:
  type: n
  doping: 3.74168919043e17 cm^-3
oxide:
  thickness: 2.29938806736 nm
gate:
  depletion_voltage: 3.73442564627 V
flatband_voltage: 0.888141211128 V
geometry:
  width: 10 um
  length: 10 um
channel:
  mobility: 168.969328429 cm^2/V/s
  temperature_exponent: 1.71161050247
  critical_field: 0.478786336484 MV/cm
  field_exponent: 0.81123829925
  coulomb_mobility: 47.0165723987 cm^2/V/s
  screening_density: 1.00032072163e9 cm^-2
  saturation_velocity: 4.00000000066e6 cm/s
  length_offset: -47.3039807048 nm
  width_offset: 137.59344735 nm
  slope_excess: 0.23783124061
  body_relief: -0.435136058522
  pinch_length: 32.111952666 nm
  threshold_drift: 0.737839615037 mV/K
  access_resistance: 675.26996265 ohm um
  relief_voltage: 0.0413152125177 V
  pinch_voltage: 2.33314143025 V
  access_gating: 0.33364356015
  access_body: 0.192986470281 1/V
  access_temperature_exponent: 0.551691529241
  field_share: 0.335640499592
  field_temperature_exponent: 2.35467049621
  screening_exponent: 0.486831098748
  coulomb_temperature_exponent: 0.935582190442
  saturation_exponent: 1.52870927873
  velocity_temperature_exponent: -0.0259946999505
parasitics:
  overlap_capacitance: 0.0611031889129 fF/um
  fringe_capacitance: 0.362896875887 fF/um
  overlap_length: 25.8018759465 nm
  overlap_depletion: 0.0100000000013 V
junction:
  doping: 4.80829428175e17 cm^-3
  length: 0.34 um
  body_depth: 0.569099566129 um
  body_doping: 9.26779236505e16 cm^-3
  grading: 0.393196674562
  ideality: 1.08024442339
  sidewall_depth: 41.6378817799 nm
short_channel:
  length: 57.4734474589 nm
  roll_off: 112.128759457 mV
  steep_roll_off: 130.447526838 mV
  dibl: 0.150037554325
  dibl_body: 0.504539954433 1/V
  dibl_voltage: 1.15970465131 V
  body_relief: -9.00299624382
  slope_loss: 1.99839888251
  body_loss: 3.81911303105
  threshold_drift: -0.617223019846 mV/K
pocket:
  length: 24.6314316027 nm
  doping: 2.7758852387e17 cm^-3
  tail_doping: -2.00838852684e16 cm^-3
  scattering: -1.96425619294
  tail_scattering: 0.425420358017
  body_relief: 2.99996655226
  temperature_exponent: 0.735522581171
  threshold: 22.1236612712 mV
  coulomb_gain: 1.95477738908
  tail_coulomb_gain: 2.42647613321
  dibl_voltage: 0.100000000001 V
  long_dibl: 0.00050000000001
  velocity_gain: 0.446764823416
  dibl: 2.73171984551e-9
narrow_channel:
  width: 2153.62020681 nm
  threshold: -328.022217654 mV
  edge_threshold: 352.818809823 mV
  short_threshold: 278.591787896 mV
  tail_threshold: 101.865446562 mV
  tail_mobility_gain: 0.0404603871656
  long_threshold: -122.689642193 mV
  doping_gain: 0.0585083476515
  mobility_gain: 0.00579170329036
  edge_mobility_gain: 0.309401891421
  short_mobility_gain: -0.09724913002
  field_gain: -0.515609877514
  threshold_drift: 0.0250514849658 mV/K
  velocity_gain: -0.330168665883
fitted:
  shortest: 0.13 um
  longest: 10 um
  narrowest: 0.6 um
  widest: 10 um
  coldest: 233.15 K
  hottest: 398.15 K
  voltage: 1.35 V
  body_voltage: 1.2 V
supply: 1.35 V
