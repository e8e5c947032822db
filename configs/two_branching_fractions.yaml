# Two observables whose measurements are correlated, and improve each other.
# Figures as tabulated in the examples of R. Nisius's BLUE 2.4.0.
format: 1
title: "Two branching fractions, correlated"
reference: "Nucl. Instrum. Meth. A 500 (2003) 391"
measurements:
  m1:
    value: 10.5
    observable: obs1
    uncertainties:
      total: 1
  m2:
    value: 13.5
    observable: obs1
    uncertainties:
      total: 3
  m3:
    value: 9.5
    observable: obs2
    uncertainties:
      total: 3
  m4:
    value: 14
    observable: obs2
    uncertainties:
      total: 3
sources:
  total:
    correlation:
      - [1, 0, 0, 0]
      - [0, 1, 0, 0.995]
      - [0, 0, 1, 0]
      - [0, 0.995, 0, 1]
