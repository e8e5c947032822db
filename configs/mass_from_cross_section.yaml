# A fitted parameter: a mass from two cross sections and a prediction with its uncertainty.
# The numbers are constructed, after the top pair cross section at 8 TeV.
format: 1
title: A mass from a cross section
unit: pb
observables:
  sigma: {label: $\sigma$}
  mass: {unit: GeV, start: 172.5, label: $m$}
measurements:
  A:
    observable: sigma
    value: 243
    uncertainties: {stat: 2, lumi: 3%, model: 2%}
  B:
    observable: sigma
    value: 238
    uncertainties: {stat: 3, lumi: 2.5%, model: 3%}
  # The prediction is a measurement too: it says that this ratio is one, within its uncertainty.
  theory:
    measures: sigma / (253 * (172.5 / mass)**5)
    value: 1
    uncertainties: {scale: 0.03, pdf: 0.045}
sources:
  stat: {correlation: 0, scaling: poisson, category: statistics}
  lumi: {correlation: 0.3, category: experiment}
  model: {correlation: 1, category: experiment}
  scale: {category: theory}
  pdf: {category: theory}
