# A hole in a plate that carries Kirsch's stresses on its edges: the peak is 3 s, and pf is in closed form.
# expect limit_states.g.pf = 2.5105e-05 +- 10%
# expect limit_states.g.interval holds 2.5105e-05
# expect limit_states.g.interval spans 1.5
variables:
  s: {distribution: lognormal, median: 100, log_std: 0.08}
  strength: {distribution: lognormal, median: 450, log_std: 0.06}
mesh: {file: hole.geo}
model:
  type: thermoelastic
  analysis: plane_stress
  material: {young: 210e3, poisson: 0.3}
  supports:
    - {region: x0, fix: [x]}
    - {region: y0, fix: [y]}
  loads:
    - {region: right, traction: ["s*(1-25/(x**2+y**2)*(1.5*cos(2*atan2(y,x))+cos(4*atan2(y,x)))+937.5/(x**2+y**2)**2*cos(4*atan2(y,x)))", "s*(-25/(x**2+y**2)*(0.5*sin(2*atan2(y,x))+sin(4*atan2(y,x)))+937.5/(x**2+y**2)**2*sin(4*atan2(y,x)))"]}
    - {region: top, traction: ["s*(-25/(x**2+y**2)*(0.5*sin(2*atan2(y,x))+sin(4*atan2(y,x)))+937.5/(x**2+y**2)**2*sin(4*atan2(y,x)))", "s*(-25/(x**2+y**2)*(0.5*cos(2*atan2(y,x))-cos(4*atan2(y,x)))-937.5/(x**2+y**2)**2*cos(4*atan2(y,x)))"]}
responses:
  peak: {field: von_mises, reduce: max}
limit_states:
  g: strength - peak
