format: 1
title: A spectrum and a shape with different bins
unit: pb/GeV
observables:
  pt:
    density: true
    label: $\mathrm{d}\sigma/\mathrm{d}p_\mathrm{T}$
    axes:
    - {name: pT, unit: GeV, label: '$p_\mathrm{T}$'}
  total: {unit: pb, label: $\sigma$}
  shape: {unit: 1/GeV, label: '$\sigma^{-1}\,\mathrm{d}\sigma/\mathrm{d}p_\mathrm{T}$'}
measurements:
  A:
    observable: pt
    bins: [0.0, 50.0, 100.0, 200.0, 400.0]
    values: [1.02, 1.61, 0.86, 0.121]
    uncertainties:
      stat: [0.02, 0.025, 0.013, 0.004]
      lumi: 2.5%
      jes: [-3%, -1%, 2%, 5%]
  B:
    observable: pt
    normalised: true
    bins: [0.0, 100.0, 150.0, 200.0, 400.0]
    values: [0.00556, 0.00452, 0.00244, 0.00048]
    uncertainties:
      stat: [5.0e-05, 6.0e-05, 5.0e-05, 1.0e-05]
      jes: [-1.5%, 0.5%, 2%, 4%]
sources:
  stat: {correlation: 0.0, bin_correlation: 0.0, scaling: poisson}
  lumi: {bin_correlation: 1.0}
  jes: {correlation: 0.5, bin_correlation: 1.0}
derived: {total: integral(pt), shape: pt / integral(pt)}
