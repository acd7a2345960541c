# Every part is proved by 1.15 times the mean force, so a thin one sees a higher proof stress. Quadrature.
# expect weakest_link.w.pf = 1.248e-5 +- 15%
variables:
  F: {distribution: lognormal, median: 2000, log_std: 0.05}
  th: {distribution: lognormal, median: 1, log_std: 0.05}
mesh: {file: ../strip.geo}
model:
  type: thermoelastic
  analysis: plane_stress
  material: {young: 300e3, poisson: 0.25}
  thickness: th
  supports:
    - {region: left, fix: [x]}
    - {region: pin, fix: [y]}
  loads:
    - {region: right, force: [F, 0]}
weakest_link:
  w: {law: weibull, modulus: 10, scale: 600, proof_factor: 1.15}
