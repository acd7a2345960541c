# A command model on a fixed hypercube, with a curve that needs solves of its own.
constants: {factor: 1}
variables:
  force: {distribution: lognormal, median: 20000, log_std: 0.12}
  area: {distribution: lognormal, median: 100, log_std: 0.05}
model:
  type: command
  templates: rod.txt
  files: rod.sh
  run: [./rod.sh]
  outputs: {stress: {pattern: 'stress = (\S+)'}}
limit_states:
  yielding: 300 - stress
design: {samples: 8}
curves:
  factor: {values: [0.9, 1.1]}
