# A carbide insert that is shrunk into a steel ring, for forging. Units: mm, N, MPa, degrees Celsius.
# Every number is assumed. Too little interference cracks the insert, and too much makes the ring yield.
title: A shrink-fitted carbide die
description: The fit is random, and loosens as the die warms. All inputs are assumed.
seed: 1
parts: tools
units: mm-N-MPa-C
unit_labels: {ring_yield: MPa}

constants:
  fit: 0.11   # the interference on the drawing

variables:
  interference: {distribution: normal, mean: fit, std: 0.006}   # on the radius
  pressure: {distribution: lognormal, mean: 1600, cov: 0.08}
  temperature: {distribution: normal, mean: 70, std: 12}
  ring_yield: {distribution: lognormal, mean: 1300, cov: 0.05}

mesh: {geometry: insert_in_ring}

model:
  type: thermoelastic
  analysis: axisymmetric
  materials:
    - {region: insert, young: 600e3, poisson: 0.22, expansion: 5e-6}
    - {region: ring, young: 210e3, poisson: 0.3, expansion: 12e-6}
  reference_temperature: 20   # at which the interference is measured
  heat: {temperature: temperature}
  contacts:
    - {between: [insert_outside, ring_bore], interference: interference, friction: 0.15}
  supports:
    - {region: middle, fix: [z]}
  loads:
    - {region: loaded, pressure: pressure}

responses:
  grip: {field: contact_pressure, reduce: mean, region: ring_bore}
  bore_hoop: {field: stress_hoop, at: [10, 0]}
  ring_stress: {field: von_mises, at: [25, 0], region: ring}

limit_states:
  ring_yields: ring_yield - ring_stress

weakest_link:
  insert_cracks: {law: weibull, modulus: 12, scale: 1100, region: insert, target_pf: 1e-4}

systems:
  tool: {series: [insert_cracks, ring_yields]}

optimise:
  vary:
    fit: {lower: 0.09, upper: 0.14}
  minimise: pf(tool)
  subject_to:
    tool: {pf: 0.02}   # this gives the window of fits that will do
