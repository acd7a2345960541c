# From a micrograph to the chance that a casting outlives its service (after Charkaluk et al. 2014). Units: mm, MPa.
# The three data files are SIMULATED, by scripts/make_example_data.py, with k = 0.956 and m = 2.785.
title: From pores to a life distribution
description: The micrograph, the fatigue tests and the hysteresis loop are simulated.
seed: 1
parts: castings
units: mm-N-MPa-C

constants:
  alpha: 0.001   # the weight of the hydrostatic stress in phi; assumed

fits:
  pores:
    law: exponential
    smallest: 0.015   # smaller pores are lost among the pixels; the fit allows for that
    micrographs: {files: data/simulated_micrograph.png, pixel_size: 0.003, measure: feret}
  growth:
    law: defect_life
    file: data/simulated_pore_lives.csv
    columns: {phi: phi, cycles: cycles, outcome: outcome}
    pore_size: {fit: pores}
    final_size: 1
  loop:
    law: hysteresis
    file: data/simulated_loop.csv

variables:
  pore: {fit: pores}
  service: {distribution: lognormal, mean: 500, cov: 0.3}   # cycles demanded; assumed

derived:
  phi: loop.dissipated_energy + alpha * loop.peak_hydrostatic
  life: defect_life(size=pore, phi=phi, k=growth.k, m=growth.m, final_size=1)

limit_states:
  early_failure: life - service

distributions: [life]
