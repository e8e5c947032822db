# The first BLUE paper's example: four estimators with one correlation matrix.
# Figures as tabulated in the examples of R. Nisius's BLUE 2.4.0.
format: 1
title: "Charm lifetime from four estimators"
reference: "Nucl. Instrum. Meth. A 270 (1988) 110"
measurements:
  m1:
    value: 9.5
    uncertainties:
      total: 1.66
  m2:
    value: 11.9
    uncertainties:
      total: 1.29
  m3:
    value: 11.1
    uncertainties:
      total: 1.45
  m4:
    value: 8.9
    uncertainties:
      total: 1.71
sources:
  total:
    correlation:
      - [1, 0.54, 0.36, 0.46]
      - [0.54, 1, 0.44, 0.6]
      - [0.36, 0.44, 1, 0.42]
      - [0.46, 0.6, 0.42, 1]
