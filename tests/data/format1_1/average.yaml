format: 1
measurements:
  A:
    value: 1.0
    uncertainties:
      total: {up: 0.2, down: -0.1}
  B:
    value: 1.3
    uncertainties: {total: 0.2}
sources:
  total: {correlation: 0.0}
