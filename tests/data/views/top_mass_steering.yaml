# The inputs of ATLAS and CMS are other people's files: the test puts their folder for SAMPLES.
title: Top-quark mass, ATLAS and CMS
reference: arXiv:2402.08713
observables: {combined: {label: '$m_\mathrm{t}$'}}
inputs:
  - file: SAMPLES/top_mass/atlas.yaml
    experiment: ATLAS
    repeated_signs: true
    tags:
      energy: {7 TeV: "*7", 8 TeV: "*8"}
      channel: {dilepton: dil*, lepton+jets: ljets*, all-jets: allhad*}
    labels: {dil7: Dilepton 7 TeV, ljets7: Lepton+jets 7 TeV, allhad7: All-jets 7 TeV,
      dil8: Dilepton 8 TeV, ljets8: Lepton+jets 8 TeV, allhad8: All-jets 8 TeV}
  - file: SAMPLES/top_mass/cms.yaml
    experiment: CMS
    tags:
      energy: {7 TeV: CMS11*, 8 TeV: CMS12*}
      channel: {dilepton: ["*dil", "*MT2"], lepton+jets: "* lj*", all-jets: "* aj*",
        other: ["*sto", "*jps", "*SVX"]}
    labels: {"*dil": Dilepton 7 TeV, "*lj": Lepton+jets 7 TeV, "*aj": All-jets 7 TeV,
      "*MT2": Dilepton 8 TeV, "*ljh": Lepton+jets 8 TeV, "*ajh": All-jets 8 TeV,
      "*sto": Single top 8 TeV, "*jps": '$J/\psi$ 8 TeV', "*SVX": Secondary vertex 8 TeV}
    rename: {JES5: bJES, JES4: JESflavres, JES6: JESflavcomp, Extra: Other, BFRAG: HADR}
    flip: BFRAG
    merge: {RAD: [Q, JPS]}
    positive: RAD
defaults: {between_inputs: 0}
sources:
  Stat: {label: Statistical}
  JES1: {label: JES 1}
  JES2: {label: JES 2, scan: [-0.25, 0.25]}
  JES3: {label: JES 3, between_inputs: 0.5, scan: [0.25, 0.75]}
  bJES: {label: $b$-JES, between_inputs: 0.85, scan: [0.5, 1]}
  JESflavres: {label: $g$-JES, between_inputs: 0.85, scan: [0.5, 1]}
  JESflavcomp: {label: $l$-JES, scan: [-0.25, 0.25]}
  CMSJES1: {label: CMS JES 1}
  JER: {label: Jet energy resolution, scan: [-0.25, 0.25]}
  LES: {label: Leptons, scan: [-0.25, 0.25]}
  BTAG: {label: $b$ tagging, between_inputs: 0.5, scan: [0.25, 0.75]}
  MET: {label: '$p_\mathrm{T}^\mathrm{miss}$', scan: [-0.25, 0.25]}
  PU: {label: Pileup, correlation: {within: 1, between: 0.85}, same: energy, scan: [0.5, 1]}
  TRIG: {label: Trigger, scan: [-0.25, 0.25]}
  MCGEN: {label: ME generator, between_inputs: 0.5, scan: [0.25, 0.75]}
  RAD: {label: QCD radiation, between_inputs: 0.5, scan: [0.25, 0.75]}
  HADR: {label: Hadronisation, between_inputs: 0.5, scan: [0.25, 0.75]}
  SLEPB: {label: CMS $b$-hadron decays}
  CR: {label: Colour reconnection, between_inputs: 0.5, scan: [0.25, 0.75]}
  UE: {label: Underlying event, between_inputs: 0.5, scan: [0.25, 0.75]}
  PDF: {between_inputs: 0.85, scan: [0.5, 1]}
  TOPPT: {label: 'CMS top-quark $p_\mathrm{T}$'}
  BKDT: {label: Background (data), scan: [-0.25, 0.25]}
  BKMC: {label: Background (MC), between_inputs: 0.85, scan: [0.5, 1]}
  METH: {label: Method}
  Other: {}
subcombinations:
  ATLAS: ATLAS
  CMS: CMS
  channels: {by: channel, label: By channel}
