# A command model with enrichment, and the lightest design that is safe enough.
constants: {size: 100}
variables:
  force: {distribution: lognormal, median: 20000, log_std: 0.12}
  area: {distribution: lognormal, median: size, log_std: 0.05}
model:
  type: command
  templates: rod.txt
  files: rod.sh
  run: [./rod.sh]
  outputs: {stress: {pattern: 'stress = (\S+)'}}
limit_states:
  yielding: 300 - stress
optimise:
  vary: {size: {lower: 90, upper: 130}}
  minimise: size
  subject_to: {yielding: {pf: 1e-4}}
