format: 1
title: Two profile-likelihood fits
unit: pb
fits:
  A:
    parameters:
      sigma:
        value: 812.0
        observable: sigma
        uncertainties: {lumi: 1.7%}
      background: {value: 1.08, free: true}
      jes: {value: 0.62}
      A_btag: {value: -0.25}
    covariance:
    - [900.0, -0.6, -1.8, -9.6]
    - [-0.6, 0.0025, 0.0015, 0.0]
    - [-1.8, 0.0015, 0.09, 0.012]
    - [-9.6, 0.0, 0.012, 0.64]
  B:
    parameters:
      sigma:
        value: 845.0
        observable: sigma
        uncertainties: {lumi: 2.3%}
      jes: {value: -0.05}
      B_btag: {value: 0.31}
    covariance:
    - [1225.0, -25.2, -7.35]
    - [-25.2, 0.81, 0.0]
    - [-7.35, 0.0, 0.49]
sources:
  jes: {correlation: 1.0, category: jets, label: Jet energy scale}
  A_btag: {category: b tagging}
  B_btag: {category: b tagging}
  lumi: {correlation: 0.3, label: Luminosity}
source_correlations:
- [A_btag, B_btag, 0.5]
