# Three observables of different sizes, with signed shifts and three kinds of scaling.
format: 1
title: "Three observables, every kind of scaling, signed shifts"
reference: "constructed"
measurements:
  A1:
    value: 3.33
    observable: low
    uncertainties:
      counts: 11.9%
      background: 6.7%
      lumi: 8.9%
      model: -9.8%
  A2:
    value: 133
    observable: mid
    uncertainties:
      counts: 7.7%
      background: 4.7%
      lumi: 3.6%
      model: 3.5%
  A3:
    value: 2890
    observable: high
    uncertainties:
      counts: 8.2%
      background: 5.2%
      lumi: 6.7%
      model: 11.5%
  B1:
    value: 3.51
    observable: low
    uncertainties:
      counts: 3.4%
      background: 3.1%
      lumi: 3.3%
      model: 2.5%
  B2:
    value: 115
    observable: mid
    uncertainties:
      counts: 10%
      background: 8.7%
      lumi: 2.9%
      model: 12%
  B3:
    value: 2480
    observable: high
    uncertainties:
      counts: 8.9%
      background: 3.4%
      lumi: 10.3%
      model: -7.9%
  C1:
    value: 2.85
    observable: low
    uncertainties:
      counts: 6.6%
      background: 4.1%
      lumi: 8.2%
      model: 10.2%
  C2:
    value: 113
    observable: mid
    uncertainties:
      counts: 10.1%
      background: 9.3%
      lumi: 10.9%
      model: 4.5%
  C3:
    value: 2100
    observable: high
    uncertainties:
      counts: 4.7%
      background: 9.3%
      lumi: 11.5%
      model: 7.5%
sources:
  counts: {scaling: poisson, correlation: 0}
  background: {scaling: constant, correlation: 0}
  lumi:
    scaling: relative
    correlation:
      - [1, 1, 1, 0.3, 0.3, 0.3, 0.3, 0.3, 0.3]
      - [1, 1, 1, 0.3, 0.3, 0.3, 0.3, 0.3, 0.3]
      - [1, 1, 1, 0.3, 0.3, 0.3, 0.3, 0.3, 0.3]
      - [0.3, 0.3, 0.3, 1, 1, 1, 0.3, 0.3, 0.3]
      - [0.3, 0.3, 0.3, 1, 1, 1, 0.3, 0.3, 0.3]
      - [0.3, 0.3, 0.3, 1, 1, 1, 0.3, 0.3, 0.3]
      - [0.3, 0.3, 0.3, 0.3, 0.3, 0.3, 1, 1, 1]
      - [0.3, 0.3, 0.3, 0.3, 0.3, 0.3, 1, 1, 1]
      - [0.3, 0.3, 0.3, 0.3, 0.3, 0.3, 1, 1, 1]
  model: {scaling: relative, correlation: 1}
