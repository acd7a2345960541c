# CalculiX in the loop: a thick liner under pressure. Units: mm, N, MPa. All inputs are assumed.
# THIS STUDY RUNS THE PROGRAM THAT IT NAMES. It needs `ccx` (on Debian and Ubuntu, the package calculix-ccx).
title: A liner under pressure, solved by CalculiX
seed: 1
parts: liners
units: mm-N-MPa-C
unit_labels: {pressure: MPa, strength: MPa, poisson: ""}

variables:
  pressure: {distribution: lognormal, mean: 300, cov: 0.1}
  poisson: {distribution: uniform, lower: 0.27, upper: 0.33}
  strength: {distribution: lognormal, mean: 1000, cov: 0.06}

model:
  type: command
  templates: data/liner.inp    # each {{ expression }} in it is replaced by its value
  run: [ccx, liner]            # the program and its arguments; no shell is used
  timeout: 60
  stress: {file: liner.frd, analysis: axisymmetric, length_unit: mm}

responses:
  bore_stress: {field: von_mises, at: [40, 5]}

limit_states:
  first_yield: strength - bore_stress

design: {samples: 12}
