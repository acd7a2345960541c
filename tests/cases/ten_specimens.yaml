# The ten strengths are simulated, with modulus 10 and scale 400, which give the expected pf.
# expect limit_states.g.interval holds 7.5728e-5
fits:
  bars: {law: weibull, file: ten_specimens.csv}
variables:
  strength: {fit: bars}
  stress: {distribution: lognormal, median: 150, log_std: 0.08}
limit_states:
  g: strength - stress
