# Two cubes joined by *TIE, held at both ends and heated by 100 K: -E alpha dT.
# That is the mean. The ends also hinder sideways growth, so on a fine mesh the middle of a cube has -226.
# expect nominal.stress = -200 +- 0.1%
# expect limit_states.crushing.pf = 6.21e-3 +- 6%
variables:
  strength: {distribution: normal, mean: 250, std: 20}
mesh: {file: tied_parts.inp}
model:
  type: thermoelastic
  material: {young: 200000, poisson: 0, expansion: 1e-5}
  heat: {temperature: 120}
  supports: [{region: Internal_Selection-1_Fixed-1, fix: [x, y, z]}]
responses:
  stress: {field: stress_xx, reduce: mean}
limit_states:
  crushing: strength + stress
