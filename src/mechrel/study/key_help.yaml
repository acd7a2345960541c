# What an editor shows for each key of a study, by the class that declares the key or a base of that class.
Quantity:
  value: A number or an expression.
  unit: The unit of the value, which is converted into mm, N, MPa, seconds, tonnes and degrees Celsius.
Study:
  format: The version of the study's format. It is 1.
  title: The heading of the report.
  description: A few sentences for the top of the report.
  author: Who answers for the study. The report shows the name.
  parts: What the report calls the parts, such as "dies" in "about 1 in 500 dies".
  units: The system of the study's bare numbers. It labels the report and converts nothing.
  unit_labels: The unit to show beside each named quantity. An empty label marks a pure number.
  seed: The seed of every random choice. It is 0 by default.
  constants: Named numbers, which curves, sweeps and the search for the best design can vary.
  variables: The random inputs, each with its distribution.
  correlations: Rows of two variables and Pearson's coefficient between them.
  derived: Named expressions, in any order.
  fits: Laws that are fitted to test data.
  specimens: Round bars with explicit pores.
  sn_curves: Predicts the S-N curve of each porous specimen.
  mesh: The geometry or the mesh of the part.
  model: What is solved for each sample of the inputs.
  responses: The numbers that are read from each solve.
  signals: Histories of load. The name of each stands for its value at the time t.
  fatigue: Fatigue lives. The name of each stands for its least life, in passes of the history.
  limit_states: Named margins. The part fails where one is zero or less.
  weakest_link: Failure from flaws that are scattered through the part.
  systems: Events that are made of other events.
  targets: The greatest pf or the least beta that each event may have. The report gives a verdict on it.
  evidence: What is known about this one part. Every probability is conditioned on it.
  optimise: Finds the best design that meets its targets.
  design: How many solves are made, and where.
  surrogate: The kind of response surface that stands in for the model.
  methods: The methods that find each probability. They are form and auto by default.
  sampling: How long the sampling methods go on.
  curves: Traces the probabilities against each of these constants.
  distributions: The quantities whose density and quantiles are wanted.
  sweep: Runs and compares several versions of this study.
Sweep:
  grid: The path of each key with a list of its values. Every combination is run.
  cases: Named cases, each with the paths of the keys that it changes.
Distribution:
  distribution: The family of the distribution.
  fit: The name of a fit, whose distribution is taken.
  mean: The mean.
  std: The standard deviation.
  cov: The standard deviation over the mean, in place of std.
  lower: The least value. It truncates a family that has no bound of its own.
  upper: The greatest value. It truncates a family that has no bound of its own.
  median: The median of a lognormal distribution.
  log_mean: The mean of the natural logarithm.
  log_std: The standard deviation of the natural logarithm.
  location: The mode of a Gumbel law, or the lower bound of a lognormal, Weibull or exponential one.
  scale: The scale parameter.
  shape: The shape parameter, which is the modulus of a Weibull law.
  rate: The rate of an exponential law.
  alpha: The first shape parameter of a beta law.
  beta: The second shape parameter of a beta law.
  unit: The unit of all the parameters.
  values: The values of a discrete law or of a sample.
  probabilities: The probability of each value. They are equal by default.
  file: A table that holds a sample.
  column: The name or the number of the sample's column.
  where: &where Keeps only the rows that have these values in these columns.
  sheet: &sheet The sheet of a workbook.
  skip: &skip The number of lines above the table.
  decimal: &decimal The decimal mark, where a number reads both ways.
  encoding: &encoding The code page of a text file, such as cp1251.
TableKeys:
  file: The table, as CSV, text or .xlsx.
  columns: The name or the number of the column for each role.
  where: *where
  sheet: *sheet
  skip: *skip
  decimal: *decimal
  encoding: *encoding
MeshSection:
  file: A .geo, CAD or mesh file.
  geometry: The name of a built-in geometry, in place of a file.
  parameters: The numbers that the geometry declares. A random one morphs the mesh.
  order: 1 for linear elements, or 2 for quadratic ones.
  size: The size of the largest element.
  size_factor: A factor on all element sizes.
  unit: The unit of the file's lengths and of the parameters.
  symmetry: How many copies of the mesh make the whole part.
  regions: Further regions, picked by place or by shape, or listed.
  sizes: The size of the largest element in each region.
  offsets: How far the faces of each region move outward. Wear is negative.
  remesh: Meshes a sample anew where morphing would spoil its elements.
  estimate_error: Whether the mesh is refined until its error is known. By default it is, if the study has a probability.
  max_refined_nodes: The largest mesh that refinement may make.
  max_nodes: A mesh of more nodes is refused. It is a million by default.
PickedRegion:
  where: A condition on x, y, z and r.
  of: Whether it picks faces, elements or nodes. It picks faces by default.
  within: Picks only what lies in these regions.
  kind: The kinds of face to pick.
  radius: Picks the faces of this radius.
  min_radius: Picks the faces of at least this radius.
  max_radius: Picks the faces of at most this radius.
ModelSection:
  type: The kind of model, which decides the other keys.
ThermoelasticSection:
  analysis: Solid by default. In an axisymmetric section, x is the radius and y is the axis.
  thickness: The thickness of a plane model. It is 1 by default.
  material: The material of the whole part.
  materials: A material for each region. One without a region takes the rest.
  reference_temperature: The temperature at which the part is free of stress. It is 20 by default.
  heat: The temperature of the part, or the conditions from which it is solved.
  supports: Where the part is held.
  loads: The mechanical loads. They may read the position, the time and the signals.
  contacts: How the bodies are joined.
  duration: The length of the history, for loads that vary with t where there is no heat.transient.
MaterialSection:
  region: Where this material lies.
  young: &young Young's modulus.
  poisson: &poisson Poisson's ratio.
  expansion: The coefficient of thermal expansion.
  expansion_type: How an expansion that depends on temperature was measured.
  expansion_origin: The temperature from which a secant expansion was measured.
  conductivity: The thermal conductivity.
  density: The mass of a unit of volume.
  specific_heat: The heat that warms a unit of mass by one degree.
PropertyTable:
  table: Rows of a temperature and the value there.
  factor: A factor on every value, which may be random.
  unit: The unit of the values.
HeatSection:
  temperature: A prescribed temperature, in place of conditions.
  conditions: The thermal conditions. A face without one is insulated.
  transient: Solves the heat over time.
Condition:
  region: Where the condition applies.
  temperature: The temperature at which the region is held.
  flux: The heat that enters a unit of area in a unit of time.
  source: The heat that is made in a unit of volume in a unit of time.
  film: The coefficient of heat transfer to the surroundings.
  ambient: The temperature of the surroundings, for a film.
TransientSection:
  duration: The length of one cycle.
  initial: The temperature at the start.
  cycles: The number of cycles, or "stabilised" for the one that repeats itself.
  tolerance: The error of a time step, as a share of the largest swing of temperature.
SupportSection:
  region: Where the part is held.
  fix: The directions in which it cannot move. "normal" lets it slide along the face.
  displacement: How far it is moved in each direction.
  one_sided: Makes the support a rigid floor, which pushes but never pulls.
  friction: Coulomb's coefficient on a floor.
ContactSection:
  between: Two regions of faces, or two bodies.
  bonded: The faces can neither open nor slide.
  friction: Coulomb's coefficient. It is 0 by default.
  interference: How far the faces overlap beyond what is drawn. For a round fit it is half the difference in diameter.
  gap: How far the faces stand apart beyond what is drawn.
  conductance: The heat that crosses a unit of area for each degree.
LoadSection:
  region: Where the load acts.
  pressure: A positive pressure pushes on the face.
  traction: The force on a unit of area, by its components.
  force: The total force on the meshed region, by its components.
  gravity: The acceleration of gravity, by its components.
  spin: The angular speed, in radians a second.
  axis: The direction of the axis of spin. It is z by default.
  centre: A point on the axis of spin.
Response:
  field: The field to read, such as von_mises, max_principal, temperature or displacement_x; or buckling_factor, the lowest buckling load over the applied one.
  at: The point at which it is read.
  region: The region over which it is reduced.
  reduce: How the values of the region become one number.
  time: The instant at which it is read.
  cycle: What is taken from the history at each node, before reduce.
StressKeys:
  file: A result file, or a table of elements.
  columns: The column or the array of each component of stress, and of the volume.
  field: &field The field of stress, where the file has several.
  step: &step Keeps only this step, counted from 1.
  components: The order of the components, where the file does not name them.
  temperature: The field or the column of temperatures.
  analysis: The kind of a 2D result.
  thickness: The thickness of a plane result.
  length_unit: The unit of the file's lengths. It is mm by default.
  stress_unit: The unit of the file's stresses. It is MPa by default.
  symmetry: How many copies of the mesh make the whole part.
ImportedSection:
  factor: Scales the stresses and displacements. It may be random, and may read signals.
  load_cases: Results that are added up, each with a factor of its own.
  duration: The length of the history, where a factor reads t.
LoadCase:
  file: The result file of this load case.
  field: *field
  step: *step
  factor: Scales this load case. It may be random, and may read signals.
CommandSection:
  run: The program and its arguments. No shell is used.
  templates: Text files that are copied to each sample's folder, with each expression in double braces filled in.
  files: Files that are copied to each sample's folder as they are.
  timeout: The seconds after which a solve counts as failed.
  outputs: The numbers that are read from what the program wrote.
  stress: A result file that the program writes.
Output:
  file: The file to search. By default it is what the program printed.
  pattern: A regular expression with one group, which catches the number.
  pick: Which match to take. By default there must be only one.
PythonSection:
  file: The Python file.
  function: The function, which gets one sample as keyword arguments.
  inputs: The expression for each argument.
  outputs: The names of the numbers that it returns.
  files: The data files that it reads.
TableSection:
  inputs: The column of each variable.
  outputs: The column of each output.
ExpressionSection:
  outputs: Formulas that are treated as expensive, to try the methods.
Criteria:
  limit_curve: Rows of true minor and major strain. By default it is Keeler and Brazier's estimate.
  rupture_strain: The sum of the principal strains beyond which rupture is counted.
  flat_strain: The strain below which the sheet counts as not stretched enough.
StrainsSection:
  thickness: The thickness of the sheet, for Keeler's curve.
  exponent: The exponent of hardening, for Keeler's curve.
  factor: Scales the strains.
FormingSection:
  shape: The shape of the cup.
  thickness: The thickness of the sheet.
  punch: The width of the punch.
  die: The width of the die's opening.
  punch_radius: The radius of the punch's edge.
  die_radius: The radius of the die's edge.
  corner_radius: The radius of a square punch's corners in plan.
  die_corner_radius: The radius of the die's corners in plan. By default it is the punch's.
  depth: The depth of the draw.
  holder_force: The force of the holder on the whole blank.
  friction: Coulomb's coefficient on each tool.
  material: The sheet's material.
  punch_speed: The mean speed of the punch in the explicit solve. It is numerical, and not the press's.
  springback: Whether the tools are taken away at the end.
  max_energy_ratio: A solve fails if its kinetic energy passes this share of the internal energy.
  max_penetration: A solve fails if the sheet enters a tool by this share of its thickness.
Friction:
  punch: Coulomb's coefficient on the punch.
  die: Coulomb's coefficient on the die.
  holder: Coulomb's coefficient on the holder.
SheetSection:
  young: *young
  poisson: *poisson
  strength: The coefficient K of Swift's hardening law.
  exponent: The exponent n of Swift's hardening law.
  yield_stress: &yield The stress at which the metal first yields.
  anisotropy: One r-value for every direction.
  density: The mass of a unit of volume. By default it is that of steel.
  r0: Lankford's r-value along the rolling direction, which is x.
  r45: Lankford's r-value at 45 degrees to the rolling direction.
  r90: Lankford's r-value across the rolling direction.
SignalSection:
  blocks: Blocks of equal cycles, in place of a file.
  segments: Stretches of a mission, in place of a file.
  unit: The unit of the values.
  time_unit: The unit of the times.
  time_step: How long a row lasts, where there is no column of times.
Block:
  cycles: The number of cycles.
  period: How long a cycle lasts. It is a second by default.
  amplitude: Half the range of a cycle.
  mean: The middle of a cycle.
  max: The top of a cycle, in place of amplitude and mean.
  min: The bottom of a cycle, in place of amplitude and mean.
Segment:
  duration: How long the segment lasts.
  value: The value at its start.
  to: The value at its end. By default the value is held.
FatigueSection:
  stress_life: The S-N curve, for a part that stays elastic.
  strain_life: The strain-life curve, for a notch that yields.
  mean_stress: &mean_stress The rule that allows for a mean stress.
  criterion: The stress that is counted. By default it is the normal stress on the worst plane.
  region: Where to look. By default it is the whole part.
_CurveSection:
  fit: The name of a fit, in place of the constants.
  strength: The fatigue strength coefficient, which is the amplitude at one reversal.
  exponent: The fatigue strength exponent, which is negative.
StressLifeSection:
  knee: The number of cycles at which the curve flattens.
  exponent_after_knee: The exponent beyond the knee. By default it follows Haibach's rule.
  fatigue_limit: A cycle below this amplitude does no damage.
StrainLifeSection:
  ductility: The fatigue ductility coefficient.
  ductility_exponent: The fatigue ductility exponent, which is negative.
  cyclic_strength: The coefficient of the cyclic stress-strain curve.
  cyclic_exponent: The exponent of the cyclic stress-strain curve.
  young: Young's modulus. By default it is that of the model's material.
MeanStress:
  rule: How a mean stress changes the damage of a cycle.
  ultimate: The tensile strength, for Goodman's and Gerber's rules.
  fracture_strength: The true fracture strength, for Morrow's rule.
  gamma: The exponent of Walker's rule.
LinkSection:
  law: The law of failure, which decides the other keys.
  region: Where the flaws lie. By default it is the whole part.
  flaws: Whether the flaws lie in the volume or on the surface.
  proof_factor: Every part has survived this multiple of its stresses under the mean loads.
  proof_keeps: The variables that keep their values in the proof test.
  target_pf: The probability for which the allowed load is found.
  modulus: Weibull's modulus. The higher it is, the less the strength scatters.
  scale: The stress at which 63 % of specimens of the reference size break.
  reference_size: The volume or the area for which the law's constants hold.
  threshold: The stress, or for growing flaws the stress intensity, below which nothing happens.
  criterion: How a stress in several directions is judged.
  shear_constant: Shetty's constant, for the criterion batdorf.
  flaw_size: The distribution of the size of a flaw.
  reference_volume: The volume that holds one flaw.
  shape_factor: The factor Y in the stress intensity of a flaw.
  toughness: The stress intensity at which a flaw runs.
  growth: The law of slow growth.
  duration: The time under load, or the number of cycles.
  load_ratio: The least stress of a cycle over its greatest.
  per: Whether the duration is a time or a number of passes.
  orientation: Whether flaws lie at random angles. Otherwise each lies across the largest stress.
  exponent: The exponent N of the crack's speed.
  dynamic_strength: The strength of the specimens at one unit of stress a second.
  intensity_scale: &intensity_scale The divisor of the hazard in the micro-inclusion law.
  life_scale: &life_scale The constant that links stress to life in the micro-inclusion law.
  cycles: The number of cycles, or of passes through a history.
  plasticity: Corrects the elastic amplitude by Neuber's rule.
  mean_stress: *mean_stress
  intercept: The intercept of ln N against ln S.
  slope: How steeply ln N falls with ln S.
  scatter: The scale of the scatter in ln N.
  pore_size: The distribution of the size of a pore.
  k: The coefficient of the pore-life law.
  m: The exponent of the pore-life law.
  final_size: &final_size The size at which a crack ends the life.
  alpha: The weight of the hydrostatic stress beside the dissipated energy.
FitSection:
  law: The law to fit, which decides the other keys.
  unit: The unit of the column of strength, stress, size or strain.
  ignore: Columns that look like outcomes or counts, and are not.
  uncertainty: Whether the uncertainty of the fit goes into the intervals.
WeibullFit:
  size: The effective volume or area of the specimens.
SizeFit:
  micrographs: Images in which pores are measured, in place of a file.
  smallest: The limit of detection.
LifeFit:
  runout_cycles: The number of cycles at which tests were stopped.
StrainLifeFit:
  young: *young
DefectLifeFit:
  pore_size: The distribution of the size of a pore.
  final_size: *final_size
  method: Maximum likelihood, or least squares to the most probable life.
MicroInclusionFit:
  specimen: The porous specimen on which the tests were made.
  volume: The volume of a sound specimen, in place of a porous one.
  weights: Whether each level of stress or each test counts equally.
  likelihood: How a test's likelihood is averaged over the specimens.
DynamicFatigueFit:
  rate_unit: The unit of the rate of stress.
Micrographs:
  files: The images.
  pixel_size: The length of a pixel.
  measure: What is taken as the size of a pore.
  threshold: The grey level at or below which a pixel is pore. By default it is Otsu's.
  crop: The left, top, right and bottom of the part to use, in pixels.
  min_pixels: A smaller shape is a speck.
  max_aspect: A longer shape is a scratch.
  bright_pores: Whether pores are brighter than the metal.
Specimen:
  diameter: The diameter of the bar.
  volume: The volume of its gauge length.
  pores: Where its pores come from.
  material: Its metal.
  sub_volumes: The slices in one specimen.
  pool: The slices that are meshed and solved.
  count: The specimens that are drawn from the pool.
  resolution: The elements around a pore.
SpecimenMaterial: &plasticity
  young: *young
  poisson: *poisson
  yield_stress: *yield
  kinematic_modulus: The modulus C of Chaboche's kinematic hardening.
  kinematic_rate: The rate of recall in Chaboche's kinematic hardening.
  saturation: How far isotropic hardening raises the yield stress.
Chaboche: *plasticity
Growth:
  coefficient: The coefficient C in the speed of a flaw's growth.
  exponent: The exponent n of the stress intensity.
PoreSource:
  density: The pores in a unit of volume.
  diameter: The distribution of their diameters.
  aspect: Makes them ellipsoids of the same volume, with this ratio of axes.
  surfaces: Closed STL files of pores.
  unit: The unit of length in the table or the STL files.
  smallest: Smaller pores of the table are left out.
SnCurves:
  modulus: The modulus of the micro-inclusion law.
  intensity_scale: *intensity_scale
  life_scale: *life_scale
  stresses: The amplitudes at which lives are predicted.
  runout_cycles: The number of cycles at which the share of broken specimens is given.
SystemSection:
  series: The system fails if any of these events occurs.
  parallel: The system fails if all of these events occur.
TargetSection:
  beta: The least reliability index.
  pf: The greatest probability of failure.
EvidenceSection:
  holds: A condition that is known to be true.
  measured: A quantity that was measured.
  value: The reading.
  error: The standard deviation of the reading's error.
  likelihood: The probability of what was seen.
OptimiseSection:
  vary: The constants that may change, each with its bounds.
  minimise: The expression to make small. It may read pf(event).
  subject_to: The target of each event.
BoundsSection:
  lower: The least value.
  upper: The greatest value.
Design:
  samples: The number of first solves. Without a budget, no more are added.
  budget: The most solves on one mesh. It is 200 by default.
  tolerance: The share of each pf within which the errors of the surface and the mesh are to be brought.
  reach: How many standard deviations the first solves span each way.
  parallel: The jobs for each batch of solves.
  on_failure: What happens to a sample that cannot be solved.
SurrogateSection:
  type: By default it is the kind that predicts the solves best.
SamplingSection:
  cov: The coefficient of variation of pf that sampling is to reach.
  samples: The draws of Monte Carlo, and the most draws of the other samplers.
CurveSection:
  values: The values of the constant, as a list or a range.
  target_beta: Finds each value at which the reliability index equals this.
  of: Traces only these events.
Range:
  start: The first value.
  stop: The last value.
  count: The number of values.
  log: Spaces the values evenly in their logarithm.
