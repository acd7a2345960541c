# A bent strip on linear elements. Its effective volume is V / (2 (m + 1)).
# expect weakest_link.w.interval holds 9.076e-5
# expect weakest_link.w.interval spans 30
variables:
  b: {distribution: lognormal, median: 200, log_std: 0.08}
mesh: {file: strip.geo, order: 1, parameters: {h: 2.5}}
model:
  type: thermoelastic
  analysis: plane_stress
  thickness: 1
  material: {young: 300e3, poisson: 0.25}
  supports:
    - {region: left, fix: [x]}
    - {region: pin, fix: [y]}
  loads:
    - {region: right, traction: [b*y/5, 0]}
weakest_link:
  w: {law: weibull, modulus: 10, scale: 700}
