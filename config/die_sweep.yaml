# A sweep of the die example, on a coarser mesh. Units: mm, N, MPa, s, tonne, degrees Celsius.
# "Hadji" marks plant data and distributions from Hadji's thesis (2026). "assumed" marks our own
# plausible values: replace them with yours before you size a die.
title: The die over its fillet radius and billet temperature
description: >-
  The billet's flow stress sets the pressure, the stabilised thermal cycle sets the stress range in
  the slot's fillet, and crack growth and damage give the life. Most inputs are assumed.
seed: 1
parts: dies
units: mm-N-MPa-C

constants:
  billets: 200            # the length of the campaign; assumed
  billet_diameter: 172    # Hadji
  preheat: 450            # of the die and its holder; Hadji
  slot_width: 60          # assumed, like every size of the slot
  slot_height: 14
  push: 60                # seconds of extrusion a billet; assumed
  pause: 30               # seconds to load the next; assumed

variables:
  # Hadji gives 430 to 480 C, taken here as two deviations either way.
  billet_temperature: {distribution: normal, mean: 455, std: 12.5}
  flow_factor: {distribution: lognormal, mean: 1, cov: 0.06}                          # alloy and friction; assumed
  contact_film: {distribution: lognormal, mean: 11, cov: 0.25, unit: kW/m^2/K}        # assumed
  initial_crack: {distribution: lognormal, mean: 0.03, cov: 0.35}  # within Hadji's 0.01 to 0.1 mm; shape assumed
  toughness: {distribution: normal, mean: 83.6, cov: 0.0598}       # MPa m^0.5; Hadji
  paris_c: {distribution: lognormal, mean: 3.13e-10, cov: 0.1265}  # m a cycle; Hadji's digits, exponent assumed
  critical_damage: {distribution: lognormal, mean: 0.4, cov: 0.1603}  # Hadji's moments; shape assumed

derived:
  extrusion_ratio: pi * billet_diameter**2 / 4 / (slot_width * slot_height)
  # Coefficients typical of a 6000-series alloy, and a mean strain rate of 2 a second; assumed.
  flow_stress: >-
    flow_factor * hansel_spittel(temperature=billet_temperature, strain=log(extrusion_ratio), strain_rate=2,
    a=265, m1=-0.00458, m2=-0.127, m3=0.12, m4=-0.016)
  # Johnson's estimate, raised by 30 % for a flat section; assumed. Hadji's press has 1,632 t, or 690 MPa.
  pressure: 1.3 * flow_stress * (0.8 + 1.5 * log(extrusion_ratio))
  life: >-
    paris_life(stress=fillet_range, peak_stress=fillet_peak, initial_crack=initial_crack / 1000,
    toughness=toughness, coefficient=paris_c, exponent=2.85, shape_factor=1.12)
  damage: chaboche_damage(cycles=billets, life=life, alpha=0, beta=2.94)  # alpha assumed

mesh:
  geometry: flat_die      # a quarter; the weakest link counts all four
  parameters:
    diameter: 220         # Hadji
    thickness: 60         # assumed
    backer_opening: 90    # assumed
    billet_diameter: billet_diameter
    slot_width: slot_width
    slot_height: slot_height
    fillet_radius: 4
  size_factor: 1.4

model:
  type: thermoelastic
  analysis: solid
  material:               # H13 near 450 C; handbook-like values, assumed, apart from the expansion
    young: 180e3
    poisson: 0.3
    expansion: {table: [[200, 11.3e-6], [400, 12.4e-6], [600, 13.1e-6]]}   # Hadji
    expansion_type: secant
    expansion_origin: 20
    conductivity: {value: 28, unit: W/m/K}
    density: {value: 7750, unit: kg/m^3}
    specific_heat: {value: 550, unit: J/kg/K}
  reference_temperature: preheat
  heat:                   # every film and the 60 K of deformation heat are assumed
    transient: {duration: push + pause, cycles: stabilised}
    conditions:
      - region: face
        film: where(t < push, contact_film, 0.05)
        ambient: where(t < push, billet_temperature, 300)
      - region: bearing
        film: where(t < push, contact_film, 0.05)
        ambient: where(t < push, billet_temperature + 60, 300)
      - {region: [exit, relief], film: 0.05, ambient: 300}
      - {region: [rim, back, seal], film: 0.5, ambient: preheat}
  supports:
    - {region: x0, fix: [x]}
    - {region: y0, fix: [y]}
    - {region: back, fix: [z]}
  loads:
    - {region: face, pressure: "where(t < push, pressure, 0)"}

responses:
  # The range that opens a crack: the compressive part of the cycle does not count.
  fillet_range: {field: opening, cycle: range, reduce: max, region: fillet}
  fillet_peak: {field: max_principal, cycle: peak, reduce: max, region: fillet}
  bearing_temperature: {field: temperature, cycle: peak, reduce: max, region: bearing}

limit_states:
  fatigue: critical_damage - damage

curves:   # the sweep then compares the billets that each case allows
  billets:
    values: {start: 20, stop: 1000, count: 6, log: true}
    target_beta: 3.72

sweep:
  grid:   # any key of the study, by its path
    mesh.parameters.fillet_radius: [3, 4, 5]
    variables.billet_temperature.mean: [440, 470]
