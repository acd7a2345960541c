# Deep drawing of a square box (after Bouabdallah et al. 2005). Units: mm, N, MPa, s.
# The paper gives each friction a range of 40 % either way; that is ASSUMED to be two standard deviations.
title: Deep drawing of a square box
description: Friction is assumed normal. The first three limit states are the paper's relative criteria.
seed: 1
parts: boxes

variables:
  punch_friction: {distribution: normal, mean: 0.25, std: 0.05, lower: 0}
  die_friction: {distribution: normal, mean: 0.125, std: 0.025, lower: 0}

mesh:
  geometry: square_blank   # a quarter
  parameters: {width: 200, size: 3}

model:
  type: forming
  shape: square
  thickness: 0.82
  punch: 100
  die: 102.5
  punch_radius: 10
  die_radius: 10
  corner_radius: 10
  depth: 36
  holder_force: 22870      # on the whole blank
  friction: {punch: punch_friction, die: die_friction, holder: 0}
  material: {young: 211e3, poisson: 0.3, strength: 513, exponent: 0.223, yield_stress: 91.3}

limit_states:
  # The paper's: a draw fails above the mean plus two deviations. That condemns a few per cent of any process.
  # Like the paper, these sums take the strains at every point through the thickness.
  rupture: mean(rupture_through) + 2 * std(rupture_through) - rupture_through
  wrinkling: mean(wrinkling_through) + 2 * std(wrinkling_through) - wrinkling_through
  flat: mean(flat_through) + 2 * std(flat_through) - flat_through
  # Absolute: stay below Keeler's forming-limit curve, and thin by less than 13 % (an assumed drawing tolerance).
  necking: limit_margin
  too_thin: 0.13 - thinning

design: {samples: 16}
surrogate: {type: quadratic}
methods: [monte_carlo]
sampling: {samples: 1e5}
distributions: [rupture_through, wrinkling_through, flat_through, thinning]
