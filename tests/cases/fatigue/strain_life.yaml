# Bending from zero to an elastic stress S. Neuber's rule on the cyclic Ramberg-Osgood curve, Masing's loop, and
# Smith-Watson-Topper, solved by bisection.
# expect nominal.life = 4203 +- 1%
# expect limit_states.g.pf = 0.015805 +- 8%
variables:
  S: {distribution: lognormal, median: 1400, log_std: 0.08}
mesh: {file: ../strip.geo}
model:
  type: thermoelastic
  analysis: plane_stress
  material: {young: 180e3, poisson: 0.3}
  duration: 1
  supports: [{region: left, fix: [x]}, {region: pin, fix: [y]}]
  loads: [{region: right, traction: ["where(t < 0.5, 0, S * y / 5)", 0]}]
fatigue:
  life:
    strain_life:
      {strength: 1800, exponent: -0.09, ductility: 0.3, ductility_exponent: -0.7, cyclic_strength: 1900, cyclic_exponent: 0.13}
    mean_stress: {rule: smith_watson_topper}
limit_states:
  g: life - 1500
