# The die's stages on a small ready-made mesh, for tests. It needs no gmsh. All inputs are assumed.
title: A small die, for tests
seed: 1

variables:
  pressure: {distribution: lognormal, mean: 230, cov: 0.1}
  billet_temperature: {distribution: normal, mean: 455, std: 12.5}
  contact_film: {distribution: lognormal, mean: 11, cov: 0.25}
  strength: {distribution: lognormal, mean: 1000, cov: 0.06}

mesh: {file: ../meshes/small_die.msh, symmetry: 4, estimate_error: false}   # not refined, to stay quick

model:
  type: thermoelastic
  material: {young: 180e3, poisson: 0.3, expansion: 12.4e-6, conductivity: 28}
  reference_temperature: 450
  heat:
    conditions:
      - {region: [face, bearing], film: contact_film, ambient: billet_temperature + 30}
      - {region: [rim, back], film: 0.5, ambient: 450}
  supports:
    - {region: x0, fix: [x]}
    - {region: y0, fix: [y]}
    - {region: back, fix: [z]}
  loads:
    - {region: face, pressure: pressure}

responses:
  fillet_stress: {field: max_principal, reduce: max, region: fillet}

limit_states:
  overload: strength - fillet_stress

weakest_link:
  fracture: {law: weibull, modulus: 12, scale: 1900}

design: {samples: 16}
