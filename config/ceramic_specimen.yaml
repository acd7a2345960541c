# A ceramic ring, heated in its bore, predicted from four-point bend tests. Units: mm, N, MPa, s, degrees Celsius.
# Every number is assumed, and typical of sintered silicon nitride.
title: A hot ceramic ring, from bend-test strengths
description: Fast fracture from volume and surface flaws, and slow crack growth. All inputs are assumed.
seed: 1
parts: rings
units: mm-N-MPa-C
unit_labels: {bend_strength: MPa, modulus: "", strength_factor: ""}

constants:
  bend_strength: 700   # the characteristic strength of bars of 4 by 3 mm on spans of 40 and 20 mm
  modulus: 12

variables:
  gas_temperature: {distribution: normal, mean: 1000, std: 40}
  gas_film: {distribution: lognormal, mean: 3, cov: 0.15, unit: kW/m^2/K}
  strength_factor: {distribution: lognormal, mean: 1, cov: 0.03}   # from batch to batch

mesh:
  geometry: axisymmetric_die
  parameters:
    {diameter: 90, thickness: 20, bore_diameter: 30, billet_diameter: 60, backer_opening: 60, bearing_length: 8, size: 2}
  regions:
    seat: {where: r > 44.999 and z < 0.001, of: nodes}   # one circle, so that the ring is free to bend

model:
  type: thermoelastic
  analysis: axisymmetric
  material: {young: 310e3, poisson: 0.27, expansion: 3.2e-6, conductivity: 25}
  reference_temperature: 20
  heat:
    conditions:
      - {region: [fillet, bearing, relief, face], film: gas_film, ambient: gas_temperature}
      - {region: rim, film: 3, ambient: 60}
  supports:
    - {region: seat, fix: [z]}

responses:
  rim_stress: {field: stress_hoop, reduce: max, region: rim}

weakest_link:
  # Each of these two takes every bend bar to have broken from its kind of flaw, so they are alternatives.
  volume:
    law: weibull
    criterion: batdorf
    modulus: modulus
    scale: bend_strength * strength_factor
    reference_size: bend_volume(modulus, width=4, height=3, outer_span=40, inner_span=20)
  surface:
    law: weibull
    flaws: surface
    region: [exit, back, rim, seal, face, fillet, bearing, relief]
    modulus: modulus
    scale: bend_strength * strength_factor
    reference_size: bend_area(modulus, width=4, height=3, outer_span=40, inner_span=20)
  slow_growth:
    law: flaw_growth
    flaw_size: {distribution: lognormal, median: 0.01, log_std: 0.35}   # the largest in each reference volume
    reference_volume: 1
    shape_factor: 1.13
    toughness: {value: 6, unit: MPa*m^0.5}
    threshold: {value: 2.5, unit: MPa*m^0.5}
    growth: {coefficient: 1e-46, exponent: 20}   # mm/s, with K in MPa mm^0.5
    duration: {value: 1000, unit: hour}
    target_pf: 1e-4
