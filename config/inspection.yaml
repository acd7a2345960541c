# How long may a die run on after a clean check? Units: mm, MPa, billets.
# Every number is assumed. The die has pressed 600 billets, a dye test has found no crack, and a gauge has read its stress.
title: A die after a clean inspection
description: The crack's growth, the scatter and the chance of finding a crack are all assumed.
seed: 1
parts: dies
unit_labels: {stress: MPa, initial_crack: mm, crack: mm, paris_c: m/cycle, toughness: MPa√m, life: billets,
              remaining: billets, pressed: billets, further: billets}

constants:
  pressed: 600     # billets so far
  further: 200     # billets until the next check

variables:
  stress: {distribution: lognormal, mean: 700, cov: 0.1}            # the range at the fillet
  initial_crack: {distribution: lognormal, mean: 0.03, cov: 0.5}
  paris_c: {distribution: lognormal, mean: 3e-10, cov: 0.3}         # m a cycle
  toughness: {distribution: normal, mean: 80, cov: 0.06}            # MPa m^0.5

derived:
  life: >-
    paris_life(stress=stress, initial_crack=initial_crack / 1000, toughness=toughness,
    coefficient=paris_c, exponent=2.85, shape_factor=1.12)
  remaining: life - pressed
  # Paris' law, integrated over the billets so far. A crack that has run through is given the size of the die.
  growth: 0.425 * paris_c * (1.12 * stress * sqrt(pi))**2.85 * pressed
  crack: 1000 * max((initial_crack / 1000)**-0.425 - growth, 2)**(-1 / 0.425)

evidence:
  still_whole: {holds: life > pressed}
  no_crack_found: {likelihood: exp(-crack / 0.15)}      # the chance of missing a crack of that size
  gauge: {measured: stress, value: 680, error: 30}      # the error is one standard deviation

limit_states:
  breaks: remaining - further

curves:
  further:
    values: {start: 50, stop: 1600, count: 6, log: true}
    target_beta: 3.09   # one die in a thousand

distributions: [remaining]
