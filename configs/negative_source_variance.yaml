# A source with contradictory correlations: a warning, and a negative entry in the breakdown.
# Figures as tabulated in the examples of R. Nisius's BLUE 2.4.0.
format: 1
title: "One source contributes a negative variance"
reference: "BLUE 2.4.0 manual"
unit: "GeV"
measurements:
  x0:
    value: 172.5
    uncertainties:
      Stat: 0.06
      Sys_1: 0.15
      Sys_2: 0.69
  x1:
    value: 172.35
    uncertainties:
      Stat: 0.05
      Sys_1: 0.12
      Sys_2: 0.1
      Sys_3: 0.04
  x2:
    value: 172.8
    uncertainties:
      Stat: 0.09
      Sys_1: 0.14
      Sys_2: 0.28
      Sys_3: 0.12
sources:
  Stat: {correlation: 0}
  Sys_1: {correlation: 1}
  Sys_2:
    correlation:
      - [1, -1, 0]
      - [-1, 1, -1]
      - [0, -1, 1]
  Sys_3:
    correlation:
      - [1, -1, 0]
      - [-1, 1, -1]
      - [0, -1, 1]
