# The made-up 130 nm NMOS, with what an analog designer also meets: a finite gain at any length, leakage and noise.
extends: short_nmos.yaml
gate: {depletion_at_source: true}
channel: {early_saturation: true, bulk_charge: 0.1, pinch_overdrive: 2 1/V}
pocket: {drain_gain: 0.15, tail_drain_gain: 0.3, drain_body: 0.1 1/V}
parasitics: {overlap_body_share: 1, gate_sheet_resistance: 8 ohm}
effects: {gate_current: true}
gate_current: {scale: 500, overlap_length: 5 nm, overlap_voltage: -0.3 V}
impact_ionisation: {strength: 3 1/V, voltage: 16 V, saturation_share: 0.6}
gidl: {strength: 1e-3 A/m/V^2, voltage: 10 V}
junction: {generation_lifetime: 10 us}
noise: {carrier_heating: 1, flicker_traps: 1e10 cm^-2 eV^-1}
