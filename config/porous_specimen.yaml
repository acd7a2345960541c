# Two-scale fatigue of a porous alloy (after Palchoudhary et al. 2024). Units: mm, MPa.
# The pores are assumed, and the fatigue tests are SIMULATED from this model by scripts/make_example_data.py,
# with the paper's parameters. For the paper's size, set pool: 100 and count: 30.
title: Fatigue of porous specimens, thick and thin
description: The pores are assumed and the fatigue tests are simulated.
seed: 1
units: mm-N-MPa-C

specimens:
  thick: &bar
    diameter: 7
    volume: 589
    sub_volumes: 20   # that make one specimen
    pool: 20          # solved, each as a job
    count: 12         # specimens drawn from the pool
    pores:
      density: 0.4    # per mm^3
      diameter: {distribution: lognormal, median: 0.4, log_std: 0.35, lower: 0.2, upper: 0.65}
    material:         # AlSi7Mg0.3, from the same authors
      {young: 75500, poisson: 0.3, yield_stress: 170, saturation: 20, kinematic_modulus: 127499, kinematic_rate: 1334}
  thin: {<<: *bar, diameter: 2.5}   # the same volume and the same pores, with more of them near the surface

fits:
  alloy:
    law: micro_inclusion
    specimen: thick
    file: data/simulated_porous_tests.csv
    columns: {stress: amplitude, cycles: cycles, outcome: outcome}

sn_curves:
  modulus: alloy.modulus
  intensity_scale: alloy.intensity_scale
  life_scale: alloy.life_scale
  stresses: [40, 50, 60, 70, 80]
  runout_cycles: 2e6
