# The twelve lives are simulated, with intercept 57.5, slope 8 and scatter 0.35, which give the expected life.
# expect curves.cycles.lines.limit_states.g.target.interval holds 145582
fits:
  sn: {law: basquin, file: design_life.csv}
constants: {cycles: 1.5e5}
variables:
  luck: {distribution: exponential, mean: 1}
limit_states:
  g: sn.intercept - sn.slope*log(200) + sn.scatter*log(luck) - log(cycles)
curves:
  cycles: {values: [5e4, 1.5e5, 5e5], target_beta: 3.72}
