# mechrel's own solver, with the fatigue life of a bar under a repeating signal.
variables:
  gain: {distribution: lognormal, median: 14, log_std: 0.08}
  fatigue_strength: {distribution: lognormal, median: 700, log_std: 0.05}
signals:
  force: {file: force.csv, columns: {time: time, value: force}}
mesh: {geometry: round_specimen, parameters: {diameter: 10, length: 20, size: 5}}
model:
  type: thermoelastic
  analysis: axisymmetric
  material: {young: 70e3, poisson: 0.33}
  supports: [{region: middle, fix: [z]}]
  loads: [{region: end, pressure: -(60 + gain * force)}]
responses:
  peak: {field: von_mises, reduce: max, cycle: peak}
fatigue:
  life:
    stress_life: {strength: fatigue_strength, exponent: -0.1}
    mean_stress: {rule: goodman, ultimate: 400}
limit_states:
  cracks: life - 2e5
