# Deep drawing of a square box (after Bouabdallah et al. 2005). Units: mm, N, MPa, s.
# The paper gives each friction a range of 40 % either way; a uniform distribution over it is assumed.
title: Deep drawing of a square box
description: Friction is assumed uniform. The first three limit states are the paper's relative criteria.
seed: 1

constants:
  tiny: 1e-9   # so that a sum that is always zero is not "above" its own mean

variables:
  punch_friction: {distribution: uniform, lower: 0.15, upper: 0.35}
  die_friction: {distribution: uniform, lower: 0.075, upper: 0.175}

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
  rupture: mean(rupture_sum) + 2 * std(rupture_sum) - rupture_sum + tiny
  wrinkling: mean(wrinkling_sum) + 2 * std(wrinkling_sum) - wrinkling_sum + tiny
  flat: mean(flat_sum) + 2 * std(flat_sum) - flat_sum + tiny
  # Absolute: stay below Keeler's forming-limit curve, and thin by less than 13 % (an assumed drawing tolerance).
  necking: limit_margin
  too_thin: 0.13 - thinning

design: {samples: 16}
surrogate: {type: quadratic}
methods: [monte_carlo]
sampling: {samples: 1e5}
distributions: [rupture_sum, wrinkling_sum, flat_sum, thinning]
