# A plastic strain, which is zero at nearly every point of the hypercube.
# expect limit_states.g.interval holds 1.8118e-4
# expect limit_states.g.pf = 1.8118e-4 +- 30%
variables:
  force: {distribution: lognormal, median: 100000.0, log_std: 0.15}
  area: {distribution: lognormal, median: 500, log_std: 0.03}
  fy: {distribution: lognormal, median: 355, log_std: 0.06}
  hardening: {distribution: lognormal, median: 2000, log_std: 0.1}
model:
  type: expression
  outputs:
    plastic: "max(0, force/area - fy)/hardening"
limit_states:
  g: 0.002 - plastic
