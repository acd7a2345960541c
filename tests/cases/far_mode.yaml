# A black box that shows its second lognormal mode only far out in the tails.
# expect limit_states.g.pf = 1.1726e-4 +- 15%
variables:
  load: {distribution: lognormal, median: 1, log_std: 0.04}
  fy: {distribution: lognormal, median: 1, log_std: 0.045}
  vib: {distribution: lognormal, median: 1, log_std: 0.15}
  C: {distribution: lognormal, median: 1, log_std: 0.55}
model:
  type: expression
  outputs:
    usage: "max(0.75*load/fy, 0.05*vib**4/C)"
limit_states:
  g: 1 - usage
