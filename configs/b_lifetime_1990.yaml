# B hadron lifetime: variances that are polynomials of the value.
# Figures as tabulated in the examples of R. Nisius's BLUE 2.4.0.
format: 1
title: "B hadron lifetime"
reference: "Phys. Rev. D 41 (1990) 982"
unit: "ps"
measurements:
  DELCO:
    value: 1.17
    uncertainties:
      Stat: {size: 0.245, variance: [0.035409959973, 0, 0.0179816202988]}
      Syst: {size: 0.165, variance: [0.0196, 0, 0.0081]}
  HRS:
    value: 1.02
    uncertainties:
      Stat: {size: 0.39, variance: [0.103610354223, 0, 0.0466067337337]}
      Syst: {size: 0, variance: [0, 0, 0]}
  JADE_e:
    value: 1.27
    uncertainties:
      Stat: {size: 0.32, variance: [0.0603441941339, 0, 0.0260746517863]}
      Syst: {size: 0.24, variance: [0.01, 0, 0.0289]}
  JADE_m:
    value: 1.36
    uncertainties:
      Stat: {size: 0.295, variance: [0.0483684539167, 0, 0.0208999492233]}
      Syst: {size: 0.21, variance: [0.0049, 0, 0.0225]}
  JADE_d:
    value: 1.46
    uncertainties:
      Stat: {size: 0.215, variance: [0.014558587222, 0, 0.0148557012469]}
      Syst: {size: 0.34, variance: [0.0324, 0, 0.04]}
  MAC:
    value: 1.29
    uncertainties:
      Stat: {size: 0.2, variance: [0.0228760045356, 0, 0.0102902442548]}
      Syst: {size: 0.07, variance: [0.0049, 0, 0.0225]}
  MarkJ:
    value: 0.98
    uncertainties:
      Stat: {size: 0.12, variance: [0.00566620678934, 0, 0.00909391213105]}
      Syst: {size: 0.13, variance: [0.0049, 0, 0.01]}
  TASSO:
    value: 1.35
    uncertainties:
      Stat: {size: 0.1, variance: [0.0039901071723, 0, 0.00329760923331]}
      Syst: {size: 0.24, variance: [0.0169, 0, 0.0256]}
sources:
  Stat: {correlation: 0}
  Syst: {correlation: 0.5}
