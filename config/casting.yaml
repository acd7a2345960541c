# A cast aluminium bracket on a test track. Units: mm, N, MPa, s.
# The two channels of force are simulated, and every other number is assumed.
title: A cast bracket under a load history
description: One pass is one lap of a track. The forces are simulated, and all other inputs are assumed.
seed: 1
parts: brackets
units: mm-N-MPa-C
unit_labels: {life: laps, laps: "", load_factor: "", fillet_radius: mm, fatigue_strength: MPa}

constants:
  laps: 5000

variables:
  load_factor: {distribution: lognormal, median: 1, log_std: 0.1}          # of the driver and the payload
  fillet_radius: {distribution: normal, mean: 10, std: 0.5, lower: 8, upper: 12}
  fatigue_strength: {distribution: lognormal, median: 480, log_std: 0.06}  # the amplitude at one reversal

signals:   # the file's column `time` is found by its title, and its kN are converted
  sideways: {file: data/simulated_track_loads.csv, columns: {value: sideways}, unit: kN}
  upward: {file: data/simulated_track_loads.csv, columns: {value: upward}, unit: kN}

mesh:
  geometry: bracket
  parameters: {fillet_radius: fillet_radius}

model:
  type: thermoelastic
  analysis: plane_stress
  thickness: 16
  material: {young: 72e3, poisson: 0.33}
  supports:
    - {region: foot, fix: [x, y]}
  loads:
    - {region: tip, force: [load_factor * sideways, load_factor * upward]}

fatigue:
  life:    # in laps, at the worst point
    stress_life: {strength: fatigue_strength, exponent: -0.12, knee: 1e7}
    mean_stress: {rule: goodman, ultimate: 280}

limit_states:
  cracking: life - laps

curves:
  laps:
    values: {start: 2000, stop: 200000, count: 7, log: true}
    target_beta: 3.09
