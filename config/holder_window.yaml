# Between which holder forces can the square box be drawn? Units: mm, N, MPa, s.
# The tools are those of `square_box`. The friction, the sheet's r-values and both limits are assumed.
# Each force on the curve is a small study of its own, so this takes some minutes.
title: The window of holder force for a square box
description: Too little force lets the flange wrinkle, and too much tears the wall. The scatter and the limits are assumed.
seed: 1
parts: boxes
unit_labels: {set_force: N, friction: "", cushion: ""}

constants:
  set_force: 20000

variables:
  friction: {distribution: lognormal, median: 0.125, log_std: 0.15}   # on the die and the holder
  cushion: {distribution: lognormal, median: 1, log_std: 0.1}         # the real force over the one that is set

mesh:
  geometry: square_blank   # a quarter, rolled along x
  parameters: {width: 200, size: 4}

model:
  type: forming
  shape: square
  thickness: 0.82
  punch: 100
  die: 102.5
  punch_radius: 10
  die_radius: 10
  corner_radius: 10
  die_corner_radius: 11.25   # so that the clearance is the same all round
  depth: 36
  holder_force: cushion * set_force
  friction: {punch: 0.25, die: friction, holder: friction}
  material: {young: 211e3, poisson: 0.3, strength: 513, exponent: 0.223, yield_stress: 91.3, r0: 1.8, r45: 1.3, r90: 2.1}
  punch_speed: 6000
  springback: false

limit_states:
  wrinkling: 0.2 - wrinkle_height
  tearing: limit_margin - 0.1   # the usual safety margin below the forming-limit curve

design: {samples: 8}

curves:
  set_force:
    values: [3000, 6000, 20000, 90000, 160000]
    target_beta: 2.33   # one part in a hundred
