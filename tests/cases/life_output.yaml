# A life that spans decades, and whose logarithm is linear in those of the inputs.
# expect limit_states.g.pf = 4.7565e-5 +- 10%
# expect solves <= 60
variables:
  S: {distribution: lognormal, median: 200, log_std: 0.1}
  kt: {distribution: lognormal, median: 1, log_std: 0.05}
  ks: {distribution: lognormal, median: 1, log_std: 0.04}
  C: {distribution: lognormal, median: 10000000.0, log_std: 0.7}
model:
  type: expression
  outputs:
    life: "C*(S*kt/ks/200)**(-8)"
limit_states:
  g: life - 1e5
