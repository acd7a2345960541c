# A flat H13 die that extrudes an aluminium bar. Units: mm, N, MPa, s, tonne, degrees Celsius.
# "Hadji" marks plant data and distributions from Hadji's thesis (2026). "assumed" marks our own
# plausible values: replace them with yours before you size a die.
title: Hot extrusion die in H13 steel
description: >-
  The billet's flow stress sets the pressure, and the stabilised thermal cycle the stresses and the
  steel's strength. The fillet or the bearing may crack, or the opening deflect too far. Most inputs are assumed.
seed: 1
parts: dies
units: mm-N-MPa-C
unit_labels: {billets: "", life: billets, crack_life: billets, deflection_life: billets, bearing_life: billets,
              flow_stress: MPa, initial_crack: mm, toughness: MPa√m, paris_c: m/cycle, billet_temperature: °C,
              flow_factor: "", critical_damage: "", ductility: "", creep_rate: 1/billet, fillet_radius: mm}

constants:
  billets: 200            # the length of the campaign; assumed
  billet_diameter: 172    # Hadji
  preheat: 450            # of the die and its holder; Hadji
  slot_width: 60          # assumed, like every size of the slot
  slot_height: 14
  push: 60                # seconds of extrusion a billet; assumed
  pause: 30               # seconds to load the next; assumed
  allowed_closing: 0.15   # of the slot's height, by the bar's tolerance; assumed

variables:
  # Hadji gives 430 to 480 C, taken here as two deviations either way.
  billet_temperature: {distribution: normal, mean: 455, std: 12.5}
  flow_factor: {distribution: lognormal, mean: 1, cov: 0.06}                          # alloy and friction; assumed
  contact_film: {distribution: lognormal, mean: 11, cov: 0.25, unit: kW/m^2/K}        # assumed
  fillet_radius: {distribution: normal, mean: 4, std: 0.25, lower: 2.8, upper: 5.2}   # assumed
  initial_crack: {distribution: lognormal, mean: 0.03, cov: 0.35}  # within Hadji's 0.01 to 0.1 mm; shape assumed
  toughness: {distribution: normal, mean: 83.6, cov: 0.0598}       # MPa m^0.5; Hadji
  paris_c: {distribution: lognormal, mean: 3.13e-10, cov: 0.1265}  # m a cycle; Hadji's digits, exponent assumed
  critical_damage: {distribution: lognormal, mean: 0.4, cov: 0.1603}  # Hadji's moments; shape assumed
  ductility: {distribution: lognormal, mean: 0.3, cov: 0.3}           # of the bearing, in fatigue; assumed
  creep_rate: {distribution: lognormal, mean: 1e-3, cov: 0.3}  # of the elastic deflection, a billet at 500 C; assumed

derived:
  extrusion_ratio: pi * billet_diameter**2 / 4 / (slot_width * slot_height)
  # Coefficients typical of a 6000-series alloy, and a mean strain rate of 2 a second; assumed.
  flow_stress: >-
    flow_factor * hansel_spittel(temperature=billet_temperature, strain=log(extrusion_ratio), strain_rate=2,
    a=265, m1=-0.00458, m2=-0.127, m3=0.12, m4=-0.016)
  # Johnson's estimate, raised by 30 % for a flat section; assumed. Hadji's press has 1,632 t, or 690 MPa.
  pressure: 1.3 * flow_stress * (0.8 + 1.5 * log(extrusion_ratio))
  # The share of its strength at 450 C that the steel keeps; typical of H13, assumed. Cracks grow faster as it falls.
  hot_strength: interp(bearing_temperature, 400, 1.07, 450, 1, 500, 0.9, 550, 0.76, 600, 0.57)
  crack_life: >-
    paris_life(stress=fillet_range, peak_stress=fillet_peak, initial_crack=initial_crack / 1000,
    toughness=toughness, coefficient=paris_c / hot_strength**2, exponent=2.85, shape_factor=1.12)
  damage: chaboche_damage(cycles=billets, life=crack_life, alpha=0, beta=2.94)  # alpha assumed
  # The opening closes elastically, and then by creep with an activation energy of 300 kJ/mol; assumed.
  creep: creep_rate * exp(300e3 / 8.314 * (1 / 773.15 - 1 / (bearing_temperature + 273.15)))
  deflection_life: (allowed_closing / (-2 * wall_movement) - 1) / creep
  life: min(crack_life, bearing_life, deflection_life)

mesh:
  geometry: flat_die      # a quarter; the weakest link counts all four
  max_refined_nodes: 50000   # to keep this example short; more nodes would narrow its intervals
  parameters:
    diameter: 220         # Hadji
    thickness: 60         # assumed
    backer_opening: 90    # assumed
    fillet_size: 1        # of the elements there
    billet_diameter: billet_diameter
    slot_width: slot_width
    slot_height: slot_height
    fillet_radius: fillet_radius   # random, so the mesh is morphed for each sample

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
  bearing_temperature: {field: temperature, cycle: peak, reduce: mean, region: bearing}
  wall_movement: {field: displacement_y, cycle: trough, reduce: min, region: bearing}

fatigue:
  bearing_life:           # in billets, at the worst point of the bearing and its own temperature; all assumed
    region: bearing
    criterion: von_mises
    strain_life:
      strength: {table: [[400, 1710], [450, 1600], [500, 1440], [550, 1220], [600, 910]]}
      exponent: -0.09
      ductility: ductility
      ductility_exponent: -0.7
    mean_stress: {rule: morrow}

limit_states:
  fatigue: critical_damage - damage
  bearing_fatigue: bearing_life - billets
  deflection: deflection_life - billets

weakest_link:
  # Brittle fracture from an inclusion within one cycle; assumed parameters, scale in MPa mm^(3/m).
  fracture: {law: weibull, modulus: 12, scale: 1900, criterion: pia}

# With no `design`, solves are added until every probability is known to 5 %.

curves:
  billets:
    values: {start: 50, stop: 1000, count: 8, log: true}
    target_beta: 3.72
    of: fatigue
