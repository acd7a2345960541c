# An inner corner with no radius, at which the hazard has no limit.
# expect warning naming singular
# expect weakest_link.w.interval holds 0.5
variables:
  F: {distribution: lognormal, median: 100, log_std: 0.08}
mesh: {file: ell.geo}
model:
  type: thermoelastic
  analysis: plane_stress
  thickness: 1
  material: {young: 300e3, poisson: 0.25}
  supports:
    - {region: top, fix: [y]}
    - {region: pin, fix: [x]}
  loads:
    - {region: tip, force: [0, -F]}
weakest_link:
  w: {law: weibull, modulus: 10, scale: 700}
