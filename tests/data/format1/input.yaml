format: 1
title: Single top t-channel cross section, 8 TeV, with variations
reference: ATLAS-CONF-2013-098
unit: pb
measurements:
  ATLAS:
    value: 95.1
    uncertainties:
      data_stat: 2.4%
      sim_stat: 2.9%
      lumi_calibration: 3%
      lumi_stability: 2%
      isr_fsr: {size: 9.1%, precision: 1.5%}
      pdf: 2.8%
      tchannel_generator: {size: 7.1%, precision: 2%}
      ttbar_generator: {size: 3.3%, precision: 1%}
      hadronisation: {size: 0.8%, precision: 1%}
      jes: 7.7%
      jer: 3%
      bkg_normalisation: 1.6%
      multijet: 3.1%
      b_tagging: 8.5%
      met: 2.3%
      jvf: 1.6%
      lepton_efficiency: 4.1%
      lepton_resolution: 2.2%
      lepton_scale: 2.1%
  CMS:
    value: 80.1
    uncertainties:
      data_stat: 7.1%
      sim_stat: 2.2%
      lumi_calibration: 4.1%
      lumi_stability: 1.6%
      isr_fsr: {size: 3.1%, precision: 1.5%}
      pdf: 4.6%
      tchannel_generator: {size: 5.5%, precision: 2%}
      jes: 6.8%
      jer: 0.7%
      bkg_normalisation: 2.1%
      multijet: 0.9%
      wjets: 4.5%
      b_tagging: 4.6%
      met: 1%
      pileup: 0.5%
      lepton_trigger: 5.1%
sources:
  data_stat: {category: statistics, scaling: constant, correlation: 0.0}
  sim_stat: {category: statistics, scaling: constant, correlation: 0.0}
  lumi_calibration: {category: luminosity, scaling: relative, correlation: 1.0}
  lumi_stability: {category: luminosity, scaling: relative, correlation: 0.0}
  isr_fsr: {category: modelling, scaling: relative, correlation: 1.0}
  pdf: {category: modelling, scaling: relative, correlation: 1.0}
  tchannel_generator: {category: modelling, scaling: relative, correlation: 1.0}
  ttbar_generator: {category: modelling, scaling: relative, correlation: 0.0}
  hadronisation: {category: modelling, scaling: relative, correlation: 0.0}
  jes: {category: jets, scaling: relative, correlation: 0.0}
  jer: {category: jets, scaling: relative, correlation: 0.0}
  bkg_normalisation: {category: backgrounds, scaling: relative, correlation: 1.0}
  multijet: {category: backgrounds, scaling: relative, correlation: 0.0}
  wjets: {category: backgrounds, scaling: relative, correlation: 0.0}
  b_tagging: {category: detector, scaling: relative, correlation: 0.5}
  met: {category: detector, scaling: relative, correlation: 0.0}
  jvf: {category: detector, scaling: relative, correlation: 0.0}
  pileup: {category: detector, scaling: relative, correlation: 0.0}
  lepton_efficiency: {category: detector, scaling: relative, correlation: 0.0}
  lepton_trigger: {category: detector, scaling: relative, correlation: 0.0}
  lepton_resolution: {category: detector, scaling: relative, correlation: 0.0}
  lepton_scale: {category: detector, scaling: relative, correlation: 0.0}
variations:
  jets correlated:
    correlation: {jes: 1.0, jer: 1.0}
  generators independent:
    correlation: {tchannel_generator: 0.0, isr_fsr: 0.0}
  Poisson statistics:
    scaling: {data_stat: poisson}
  b tagging halved:
    factor: {b_tagging: 0.5}
  no luminosity:
    without_sources: [lumi_calibration, lumi_stability]
