# Flaws grow for 990 hours at 220 MPa, then for 10 at 250. Closed form; the worst instant throughout gives 0.743.
# expect weakest_link.w.pf = 0.18356 +- 2%
mesh: {file: ../strip.geo}
model:
  type: thermoelastic
  analysis: plane_stress
  material: {young: 310e3, poisson: 0.27}
  duration: 3.6e6
  supports: [{region: left, fix: [x]}, {region: pin, fix: [y]}]
  loads: [{region: right, pressure: "-where(t < 3.564e6, 220, 250)"}]
weakest_link:
  w:
    law: flaw_growth
    flaw_size: {distribution: pareto, shape: 7, scale: 0.03}
    reference_volume: 1
    shape_factor: 1.13
    toughness: 190
    orientation: false
    growth: {coefficient: 1e-46, exponent: 20}
    duration: 3.6e6
