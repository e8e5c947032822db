format: 1
title: Tags, sub-combinations and expressions
defaults: {correlation: 0.0}
measurements:
  A7:
    observable: a
    value: 0.61
    experiment: A
    tags: {energy: 7 TeV}
    uncertainties:
      stat: 0.03
      pu: {up: 0.02, down: -0.01}
  A8:
    observable: b
    value: 0.37
    experiment: A
    tags: {energy: 8 TeV}
    uncertainties: {stat: 0.02, pu: 0.01}
  B8:
    measures: a / b
    value: 1.5
    experiment: B
    tags: {energy: 8 TeV}
    uncertainties: {stat: 0.1, pu: -0.05}
observables:
  a: {start: 0.5}
constraints: [a + b = 1]
derived: {d: a - b}
sources:
  pu:
    correlation: {within: 1.0, between: 0.8}
    same: energy
    scan: [0.5, 1.0]
  stat: {category: statistics}
subcombinations: {A: A}
