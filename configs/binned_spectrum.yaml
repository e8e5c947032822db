# Constructed numbers, not a publication: two measurements of one spectrum. B lacks the last bin.
format: 1
title: "A constructed transverse-momentum spectrum"
unit: "fb/GeV"
observables:
  pt:
    label: '$\mathrm{d}\sigma / \mathrm{d}p_\mathrm{T}$'
    axes: [{name: pT, unit: GeV, label: '$p_\mathrm{T}$'}]
measurements:
  A:
    observable: pt
    bins: [0, 50, 100, 150, 250, 400]
    values: [41.2, 66.0, 38.5, 11.9, 1.62]
    uncertainties:
      stat:
        shifts: [1.6, 1.9, 1.3, 0.55, 0.16]
        bin_correlation:    # unfolding anticorrelates neighbours
          - [1, -0.3, 0.05, 0, 0]
          - [-0.3, 1, -0.25, 0.05, 0]
          - [0.05, -0.25, 1, -0.2, 0]
          - [0, 0.05, -0.2, 1, -0.1]
          - [0, 0, 0, -0.1, 1]
      lumi: 2.1%
      jes: [-3.0%, -1.0%, 1.5%, 3.5%, 6.0%]
      model: [4.0%, 2.5%, 2.0%, 3.0%, 5.0%]
  B:
    observable: pt
    bins: [0, 50, 100, 150, 250]
    values: [44.0, 63.1, 36.4, 12.6]
    uncertainties:
      stat:
        covariance:
          - [4.41, -1.0, 0, 0]
          - [-1.0, 5.76, -0.6, 0]
          - [0, -0.6, 2.25, -0.1]
          - [0, 0, -0.1, 0.49]
      lumi: 2.5%
      jes: [-2.0%, -0.5%, 1.0%, 2.5%]
      model: [3.0%, 2.0%, 2.5%, 4.0%]
sources:
  stat: {category: statistics, scaling: constant, correlation: 0}
  lumi: {category: luminosity, correlation: 0.3, bin_correlation: 1}
  jes: {category: detector, correlation: 0, bin_correlation: 1}
  model: {category: modelling, correlation: 0.8, bin_correlation: 0.5}
