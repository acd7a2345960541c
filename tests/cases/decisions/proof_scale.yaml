# A proof test weeds out weak batches too. Quadrature among the survivors.
# expect weakest_link.w.pf = 4.6798e-4 +- 6%
variables:
  s: {distribution: lognormal, median: 200, log_std: 0.1}
  s0: {distribution: lognormal, median: 600, log_std: 0.1}
mesh: {file: ../strip.geo}
model:
  type: thermoelastic
  analysis: plane_stress
  thickness: 1
  material: {young: 300e3, poisson: 0.25}
  supports:
    - {region: left, fix: [x]}
    - {region: pin, fix: [y]}
  loads:
    - {region: right, traction: [s, 0]}
weakest_link:
  w: {law: weibull, modulus: 10, scale: s0, proof_factor: 1.25}
