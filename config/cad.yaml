# From a STEP file to a report: a quarter of a flat die that rests on its backer. Units: mm, N, MPa.
# Every number is assumed. `mechrel inspect data/die_on_backer.step` names the faces and the solids.
title: A die on its backer, from a STEP file
description: The die can slide on the backer and lift off it, and its opening wears. All inputs are assumed.
seed: 1
parts: dies
units: mm-N-MPa-C
unit_labels: {strength: MPa, friction: ""}

variables:
  pressure: {distribution: lognormal, mean: 250, cov: 0.1}
  friction: {distribution: lognormal, mean: 0.25, cov: 0.2}
  wear: {distribution: uniform, lower: 0, upper: 0.4}
  strength: {distribution: lognormal, mean: 1500, cov: 0.07}

mesh:
  file: data/die_on_backer.step
  symmetry: 4
  size_factor: 1.7
  regions:
    die: [volume_1]
    backer: [volume_2]
    fillet: {kind: fillet, max_radius: 5}
    opening: [fillet, surface_7, surface_9]
    billet: {where: z > 39.99 and r < 65}   # the region ends where the condition does
    floor: {where: z < -39.99}
    x0: {where: x < 0.001}
    y0: {where: y < 0.001}
  sizes: {fillet: 1.5}                       # times size_factor
  offsets: {opening: -wear}                  # along the outward normal, so wear is negative

model:
  type: thermoelastic
  material: {young: 180e3, poisson: 0.3}
  contacts:                                  # without this, solids that touch are glued
    - {between: [die, backer], friction: friction}
  supports:
    - {region: floor, fix: [z]}
    - {region: x0, fix: [x]}
    - {region: y0, fix: [y]}
  loads:
    - {region: billet, pressure: pressure}

responses:
  fillet_stress: {field: max_principal, reduce: max, region: fillet}
  lift: {field: contact_gap, reduce: max}
  slip: {field: contact_slip, reduce: max}

limit_states:
  cracking: strength - fillet_stress

design:
  tolerance: 0.1   # of pf; a lower one takes finer meshes
