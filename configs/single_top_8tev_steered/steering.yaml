# The combination of single_top_8tev.yaml, from a file per collaboration.
format: 1
title: "Single top t-channel cross section, 8 TeV"
reference: "ATLAS-CONF-2013-098"
unit: pb

inputs:
  - file: atlas.csv
    rename:
      DataStat: data_stat
      MCStat: sim_stat
      Lumi_vdM: lumi_calibration
      Lumi_LongTerm: lumi_stability
      Radiation: isr_fsr
      PDF4LHC: pdf
      Gen_tchan: tchannel_generator
      Gen_ttbar: ttbar_generator
      PartonShower: hadronisation
      JET_Scale: jes
      JET_Resolution: jer
      JET_VertexFraction: jvf
      BkgNorm: bkg_normalisation
      Fakes: multijet
      FT_EFF_B: b_tagging
      MET_Soft: met
    merge:
      leptons: "LEP_*"

  - file: cms.yaml    # in fb, which is converted
    name: CMS
    rename:
      stat: data_stat
      "sys,simulation size": sim_stat
      "sys,luminosity scan": lumi_calibration
      "sys,luminosity drift": lumi_stability
      "sys,Q2 scale": isr_fsr
      "sys,signal model": tchannel_generator
      "sys,backgrounds": bkg_normalisation
      "sys,QCD": multijet
      "sys,muon trigger": leptons
      "sys,*": "*"    # the others only lose their prefix

sources:
  data_stat: {category: statistics, scaling: constant, correlation: 0}
  sim_stat: {category: statistics, scaling: constant, correlation: 0}
  lumi_calibration: {category: luminosity, correlation: 1}
  lumi_stability: {category: luminosity, correlation: 0}
  isr_fsr: {category: modelling, correlation: 1}
  pdf: {category: modelling, correlation: 1}
  tchannel_generator: {category: modelling, correlation: 1}
  ttbar_generator: {category: modelling}
  hadronisation: {category: modelling}
  jes: {category: jets, correlation: 0}
  jer: {category: jets, correlation: 0}
  bkg_normalisation: {category: backgrounds, correlation: 1}
  multijet: {category: backgrounds, correlation: 0}
  wjets: {category: backgrounds}
  b_tagging: {category: detector, correlation: 0.5}
  met: {category: detector, correlation: 0}
  jvf: {category: detector}
  pileup: {category: detector}
  leptons: {category: detector, correlation: 0}
