# Hadji's die-life study (2026, chapter IV), without a mesh. Units: m, MPa, degrees Celsius.
# The thesis omits some inputs; those marked "assumed" fill the gaps and are not tuned to its result.
# It takes the steel's own flow stress as the acting stress, so here a hotter die lives longer.
title: Die life after Hadji, without a mesh
description: The thesis' distributions, with the exponent of C, m, alpha and the strain rate assumed.
seed: 1
parts: dies
unit_labels: {stress: MPa, initial_crack: m, toughness: MPa√m, temperature: °C, mean_temperature: °C, life: billets, billets: ""}

constants:
  billets: 1157
  mean_temperature: 485

variables:
  initial_crack: {distribution: normal, mean: 0.01018e-3, cov: 0.1178}
  toughness: {distribution: normal, mean: 83.6, cov: 0.0598}
  paris_c: {distribution: normal, mean: 3.13e-10, cov: 0.1265}   # the power of ten is assumed
  strain: {distribution: normal, mean: 0.04, cov: 0.1}
  temperature: {distribution: normal, mean: mean_temperature, cov: 0.0927}
  critical_damage: {distribution: normal, mean: 0.4, cov: 0.1603}

derived:
  # The strain rate is assumed. The thesis prints m1 as positive, which would give 5,124 MPa.
  stress: >-
    hansel_spittel(temperature=temperature, strain=strain, strain_rate=1,
    a=2821.246, m1=-0.0029, m2=-0.10727, m3=0.13444, m4=-0.0462)
  # The exponent is assumed.
  life: >-
    paris_life(stress=stress, initial_crack=initial_crack, toughness=toughness,
    coefficient=paris_c, exponent=2.85, shape_factor=1.12)
  damage: chaboche_damage(cycles=billets, life=life, alpha=0, beta=2.94)   # alpha is assumed

limit_states:
  fatigue: critical_damage - damage

methods: [form, sorm, auto]

curves:
  billets:
    values: {start: 100, stop: 6000, count: 13, log: true}
    target_beta: 3.72
  mean_temperature:
    values: {start: 400, stop: 560, count: 9}
