# The arm that governs at the means is not the one that breaks. Both are in even tension.
# expect limit_states.g.pf = 1.1448e-4 +- 10%
# expect solves <= 80
variables:
  preload: {distribution: lognormal, median: 290, log_std: 0.04}
  wind: {distribution: lognormal, median: 1, log_std: 0.2}
  drag: {distribution: lognormal, median: 1, log_std: 0.2}
  dynamic: {distribution: lognormal, median: 1, log_std: 0.25}
  strength: {distribution: lognormal, median: 400, log_std: 0.05}
mesh: {file: arms.geo}
model:
  type: thermoelastic
  analysis: plane_stress
  material: {young: 210e3, poisson: 0}
  supports:
    - {region: middle, fix: [x]}
    - {region: base, fix: [y]}
  loads:
    - {region: left, pressure: -preload}
    - {region: right, pressure: -60*drag*dynamic*wind**2}
responses:
  peak: {field: von_mises, reduce: max}
limit_states:
  g: strength - peak
