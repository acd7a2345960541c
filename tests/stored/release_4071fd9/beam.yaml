# A python model with enrichment, a file of its own, and a measurement as evidence.
variables:
  load: {distribution: lognormal, median: 1000, log_std: 0.12}
  depth: {distribution: lognormal, median: 40, log_std: 0.03}
model:
  type: python
  file: beam.py
  files: width.txt
  function: bend
  inputs: {load: load, depth: depth}
  outputs: [stress, deflection]
limit_states:
  yielding: 270 - stress
evidence:
  gauge: {measured: deflection, value: 17, error: 1.5}
