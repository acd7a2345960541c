# A python model with enrichment, a package of its own, and a fitted parameter among its inputs.
fits:
  bars: {law: weibull, file: strengths.csv}
variables:
  load: {distribution: lognormal, median: 1000, log_std: 0.12}
  depth: {distribution: lognormal, median: 40, log_std: 0.03}
model:
  type: python
  file: beam.py
  function: stress
  inputs: {load: load * 320 / bars.scale, depth: depth}
  outputs: [stress]
limit_states:
  yielding: 300 - stress
