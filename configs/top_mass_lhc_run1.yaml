# ATLAS + CMS top mass: 15 measurements. Some correlations are not positive semi-definite.
# Figures as tabulated in E. Canonero's GVM-Combinations, with one asymmetric ptmiss entry set to 0.86.
# Where that has matrices with signs, the signs are in the shifts here.
format: 1
title: "Top-quark mass, ATLAS and CMS, 7 and 8 TeV"
reference: "arXiv:2402.08713"
unit: "GeV"
observables:
  combined: {label: '$m_\mathrm{t}$'}
subcombinations:
  ATLAS: ATLAS
  CMS: CMS
  channels: {by: channel, label: By channel}
measurements:
  ATLAS_dil_7:
    value: 173.79
    experiment: ATLAS
    label: 'Dilepton, 7 TeV'
    tags: {energy: 7 TeV, channel: dilepton}
    uncertainties: {stat: 0.54, LHCJES1: 0.54, LHCJES2: 0.30, LHCJES3: 0.43, LHCbJES: 0.68,
      LHCgJES: 0.03, LHClJES: -0.02, JER: 0.19, leptons: 0.13, btag: 0.07, ptmiss: 0.04,
      pileup: 0.01, trigger: 0.01, ME: 0.26, LHCrad: -0.47, LHChad: 0.53, CR: 0.14, UE: 0.05,
      PDF: 0.10, bkgData: 0.04, bkgMC: 0.01, method: 0.09, other: 0.07}
  ATLAS_ljets_7:
    value: 172.33
    experiment: ATLAS
    label: 'Lepton+jets, 7 TeV'
    tags: {energy: 7 TeV, channel: lepton+jets}
    uncertainties: {stat: 0.75, LHCJES1: 0.33, LHCJES2: 0.30, LHCJES3: 0.07, LHCbJES: 0.06,
      LHCgJES: -0.28, LHClJES: -0.24, JER: 0.22, leptons: 0.04, btag: 0.50, ptmiss: 0.15,
      pileup: 0.02, ME: 0.22, LHCrad: 0.32, LHChad: 0.18, CR: -0.11, UE: -0.15, PDF: 0.25,
      bkgData: 0.11, bkgMC: 0.29, method: 0.11, other: 0.12}
  ATLAS_alljets_7:
    value: 175.06
    experiment: ATLAS
    label: 'All-jets, 7 TeV'
    tags: {energy: 7 TeV, channel: all-jets}
    uncertainties: {stat: 1.35, LHCJES1: 0.38, LHCJES2: 0.20, LHCJES3: 0.24, LHCbJES: 0.62,
      LHCgJES: -0.10, LHClJES: -0.02, JER: 0.01, btag: 0.16, ptmiss: 0.02, pileup: 0.02,
      trigger: 0.01, ME: -0.30, LHCrad: -0.22, LHChad: 0.50, CR: 0.22, UE: 0.08, PDF: 0.09,
      bkgData: 0.35, method: 0.42, other: 0.24}
  ATLAS_dil_8:
    value: 172.99
    experiment: ATLAS
    label: 'Dilepton, 8 TeV'
    tags: {energy: 8 TeV, channel: dilepton}
    uncertainties: {stat: 0.41, LHCJES1: 0.35, LHCJES2: 0.41, LHCJES3: 0.08, LHCbJES: 0.30,
      LHCgJES: -0.02, LHClJES: -0.01, JER: 0.09, leptons: 0.14, btag: 0.04, ptmiss: 0.01,
      pileup: 0.05, ME: 0.09, LHCrad: -0.23, LHChad: 0.22, CR: 0.03, UE: 0.10, PDF: 0.05,
      bkgData: 0.07, bkgMC: 0.03, method: 0.05, other: 0.02}
  ATLAS_ljets_8:
    value: 172.08
    experiment: ATLAS
    label: 'Lepton+jets, 8 TeV'
    tags: {energy: 8 TeV, channel: lepton+jets}
    uncertainties: {stat: 0.39, LHCJES1: 0.28, LHCJES2: 0.39, LHCJES3: 0.05, LHCbJES: 0.03,
      LHCgJES: 0.21, LHClJES: 0.10, JER: 0.20, leptons: 0.16, btag: 0.38, ptmiss: 0.05,
      pileup: 0.15, trigger: 0.01, ME: 0.16, LHCrad: -0.08, LHChad: -0.15, CR: -0.19, UE: 0.08,
      PDF: 0.09, bkgData: 0.05, bkgMC: 0.13, method: 0.13, other: 0.10}
  ATLAS_alljets_8:
    value: 173.72
    experiment: ATLAS
    label: 'All-jets, 8 TeV'
    tags: {energy: 8 TeV, channel: all-jets}
    uncertainties: {stat: 0.55, LHCJES1: 0.40, LHCJES2: 0.42, LHCJES3: 0.12, LHCbJES: 0.34,
      LHCgJES: -0.05, LHClJES: -0.06, JER: 0.10, leptons: 0.01, btag: 0.10, ptmiss: 0.01,
      pileup: 0.01, trigger: 0.08, ME: 0.18, LHCrad: -0.10, LHChad: -0.64, CR: -0.12, UE: -0.12,
      PDF: 0.09, bkgData: 0.17, method: 0.11, other: 0.03}
  CMS_dil_7:
    value: 172.50
    experiment: CMS
    label: 'Dilepton, 7 TeV'
    tags: {energy: 7 TeV, channel: dilepton}
    uncertainties: {stat: 0.43, LHCJES1: -0.77, LHCJES2: 0.54, LHCJES3: 0.06, LHCbJES: 0.70,
      CMSJES: 0.58, JER: 0.14, leptons: 0.14, btag: 0.09, ptmiss: 0.12, pileup: 0.11, ME: -0.04,
      LHCrad: 0.58, CR: -0.13, UE: 0.05, PDF: 0.09, bkgMC: 0.05, method: 0.40}
  CMS_ljets_7:
    value: 173.49
    experiment: CMS
    label: 'Lepton+jets, 7 TeV'
    tags: {energy: 7 TeV, channel: lepton+jets}
    uncertainties: {stat: 0.43, LHCJES1: -0.24, LHCJES2: 0.02, LHCJES3: 0.01, LHCbJES: 0.61,
      CMSJES: 0.11, JER: 0.23, leptons: 0.02, btag: 0.12, ptmiss: 0.06, pileup: -0.07, ME: -0.02,
      LHCrad: 0.30, CR: 0.54, UE: 0.15, PDF: 0.07, bkgMC: 0.13, method: 0.06}
  CMS_alljets_7:
    value: 173.49
    experiment: CMS
    label: 'All-jets, 7 TeV'
    tags: {energy: 7 TeV, channel: all-jets}
    uncertainties: {stat: 0.69, LHCJES1: -0.69, LHCJES2: 0.35, LHCJES3: 0.08, LHCbJES: 0.49,
      CMSJES: 0.58, JER: 0.15, btag: 0.06, pileup: -0.06, trigger: 0.24, ME: -0.19, LHCrad: 0.33,
      CR: 0.15, UE: 0.20, PDF: 0.06, bkgData: 0.13, method: 0.13}
  CMS_dil_8:
    value: 172.22
    experiment: CMS
    label: 'Dilepton, 8 TeV'
    tags: {energy: 8 TeV, channel: dilepton}
    uncertainties: {stat: 0.18, LHCJES1: 0.31, LHCJES2: 0.17, LHCJES3: 0.03, LHCbJES: 0.37,
      LHCgJES: -0.07, LHClJES: -0.04, leptons: 0.25, btag: -0.01, ptmiss: 0.01, pileup: 0.05,
      ME: 0.07, LHCrad: 0.24, LHChad: 0.38, CMSbHad: -0.12, CR: -0.13, UE: -0.11, PDF: -0.17,
      topPT: -0.51, other: 0.03}
  CMS_ljets_8:
    value: 172.35
    experiment: CMS
    label: 'Lepton+jets, 8 TeV'
    tags: {energy: 8 TeV, channel: lepton+jets}
    uncertainties: {stat: 0.16, LHCJES1: -0.10, LHCJES2: 0.12, LHCJES3: 0.01, LHCbJES: 0.32,
      LHCgJES: 0.08, LHClJES: -0.06, JER: -0.03, leptons: 0.01, btag: 0.06, ptmiss: 0.04,
      pileup: -0.06, ME: -0.12, LHCrad: 0.09, LHChad: -0.01, CMSbHad: -0.16, CR: 0.01, UE: 0.08,
      PDF: 0.04, topPT: 0.02, bkgMC: 0.03, method: 0.04}
  CMS_alljets_8:
    value: 172.32
    experiment: CMS
    label: 'All-jets, 8 TeV'
    tags: {energy: 8 TeV, channel: all-jets}
    uncertainties: {stat: 0.25, LHCJES1: -0.16, LHCJES2: 0.19, LHCJES3: 0.02, LHCbJES: 0.29,
      LHCgJES: 0.02, LHClJES: 0.01, JER: 0.02, btag: 0.02, pileup: -0.06, trigger: 0.01, ME: -0.16,
      LHCrad: 0.18, LHChad: -0.04, CMSbHad: -0.13, CR: 0.16, UE: 0.14, PDF: 0.03, topPT: 0.06,
      bkgData: 0.20, method: 0.06}
  CMS_singletop_8:
    value: 172.95
    experiment: CMS
    label: 'Single top, 8 TeV'
    tags: {energy: 8 TeV, channel: other}
    uncertainties: {stat: 0.77, LHCJES1: -0.40, LHCJES2: 0.21, LHCJES3: 0.05, LHCbJES: 0.38,
      LHClJES: 0.07, JER: 0.05, leptons: 0.05, btag: 0.10, ptmiss: 0.15, pileup: -0.14,
      LHCrad: 0.35, CMSbHad: -0.15, CR: 0.05, UE: 0.20, PDF: 0.11, bkgMC: 0.17, method: 0.39,
      other: 0.25}
  CMS_jpsi_8:
    value: 173.50
    experiment: CMS
    label: '$J/\psi$, 8 TeV'
    tags: {energy: 8 TeV, channel: other}
    uncertainties: {stat: 3.00, leptons: 0.10, pileup: 0.07, trigger: 0.02, ME: -0.37, LHCrad: 0.74,
      LHChad: -0.30, CR: 0.12, UE: 0.13, PDF: 0.11, bkgMC: 0.01, method: 0.22, other: 0.09}
  CMS_vertex_8:
    value: 173.68
    experiment: CMS
    label: 'Secondary vertex, 8 TeV'
    tags: {energy: 8 TeV, channel: other}
    uncertainties: {stat: 0.20, LHCJES1: -0.11, LHCJES2: 0.13, LHCJES3: 0.01, JER: 0.05,
      leptons: 0.24, btag: 0.02, pileup: 0.05, ME: -0.42, LHCrad: 0.20, LHChad: -0.54,
      CMSbHad: 0.16, CR: 0.08, PDF: 0.04, bkgData: 0.44, method: 0.62, other: 0.09}
sources:
  stat: {label: Statistical, category: statistics, correlation: 0}
  LHCJES1:
    label: JES 1
    category: systematics
    correlation:
      default: 0
      pairs: [[CMS_*_7, CMS_*_7, 1], [CMS_*_8, CMS_*_8, 1], [ATLAS_dil_7, ATLAS_ljets_7, -0.4],
        [ATLAS_dil_7, ATLAS_alljets_7, 0.84], [ATLAS_dil_7, ATLAS_dil_8, 0.54],
        [ATLAS_dil_7, ATLAS_ljets_8, 0.34], [ATLAS_dil_7, ATLAS_alljets_8, 0.48],
        [ATLAS_ljets_7, ATLAS_alljets_7, -0.01], [ATLAS_ljets_7, ATLAS_dil_8, 0.04],
        [ATLAS_ljets_7, ATLAS_ljets_8, -0.14], [ATLAS_ljets_7, ATLAS_alljets_8, 0.1],
        [ATLAS_alljets_7, ATLAS_dil_8, 0.63], [ATLAS_alljets_7, ATLAS_ljets_8, 0.38],
        [ATLAS_alljets_7, ATLAS_alljets_8, 0.58], [ATLAS_dil_8, ATLAS_ljets_8, -0.23],
        [ATLAS_dil_8, ATLAS_alljets_8, 0.97], [ATLAS_ljets_8, ATLAS_alljets_8, -0.32]]
  LHCJES2:
    label: JES 2
    category: systematics
    scan: [-0.25, 0.25]
    correlation:
      default: 0
      pairs: [[CMS, CMS, 1], [ATLAS_dil_7, ATLAS_ljets_7, -0.66],
        [ATLAS_dil_7, ATLAS_alljets_7, 0.9], [ATLAS_ljets_7, ATLAS_alljets_7, -0.33],
        [ATLAS_dil_8, ATLAS_ljets_8, -0.85], [ATLAS_dil_8, ATLAS_alljets_8, 1],
        [ATLAS_ljets_8, ATLAS_alljets_8, -0.82]]
  LHCJES3:
    label: JES 3
    category: systematics
    scan: [0.25, 0.75]
    correlation: {within: 1, between: 0.5}
  LHCbJES:
    label: '$b$-JES'
    category: systematics
    scan: [0.5, 1]
    correlation: {within: 1, between: 0.85}
  LHCgJES:
    label: '$g$-JES'
    category: systematics
    scan: [0.5, 1]
    correlation: {within: 1, between: 0.85}
  LHClJES:
    label: '$l$-JES'
    category: systematics
    scan: [-0.25, 0.25]
    correlation: {within: 1, between: 0}
  CMSJES: {label: CMS JES 1, category: systematics, correlation: 1}
  JER:
    label: Jet energy resolution
    category: systematics
    scan: [-0.25, 0.25]
    correlation:
      default: 0
      pairs: [[CMS, CMS, 1], [ATLAS_dil_7, ATLAS_ljets_7, -1], [ATLAS_dil_7, ATLAS_alljets_7, 1],
        [ATLAS_ljets_7, ATLAS_alljets_7, -1], [ATLAS_dil_8, ATLAS_ljets_8, 0.22],
        [ATLAS_dil_8, ATLAS_alljets_8, -0.08], [ATLAS_ljets_8, ATLAS_alljets_8, -0.15]]
  leptons:
    label: Leptons
    category: systematics
    scan: [-0.25, 0.25]
    correlation:
      default: 0
      pairs: [[CMS, CMS, 1], [ATLAS_dil_7, ATLAS_ljets_7, -0.35], [ATLAS_dil_7, ATLAS_dil_8, 0.93],
        [ATLAS_dil_7, ATLAS_ljets_8, -0.08], [ATLAS_dil_7, ATLAS_alljets_8, 0.15],
        [ATLAS_ljets_7, ATLAS_dil_8, -0.51], [ATLAS_ljets_7, ATLAS_ljets_8, -0.18],
        [ATLAS_dil_8, ATLAS_ljets_8, 0.11], [ATLAS_dil_8, ATLAS_alljets_8, -0.07],
        [ATLAS_ljets_8, ATLAS_alljets_8, -0.17]]
  btag:
    label: '$b$ tagging'
    category: systematics
    scan: [0.25, 0.75]
    correlation:
      default: 0
      pairs: [[ATLAS, CMS, 0.5], [CMS, CMS, 1], [ATLAS_dil_7, ATLAS_ljets_7, -0.8],
        [ATLAS_dil_7, ATLAS_alljets_7, -0.03], [ATLAS_dil_8, ATLAS_ljets_8, -0.23]]
  ptmiss:
    label: '$p_\mathrm{T}^\mathrm{miss}$'
    category: systematics
    scan: [-0.25, 0.25]
    correlation:
      default: 0
      pairs: [[CMS, CMS, 1], [ATLAS_dil_7, ATLAS_alljets_7, -0.26],
        [ATLAS_dil_7, ATLAS_dil_8, -0.26], [ATLAS_dil_7, ATLAS_ljets_8, -0.12],
        [ATLAS_dil_7, ATLAS_alljets_8, 0.18], [ATLAS_ljets_7, ATLAS_alljets_7, 0.84],
        [ATLAS_ljets_7, ATLAS_dil_8, 0.26], [ATLAS_ljets_7, ATLAS_ljets_8, 0.22],
        [ATLAS_ljets_7, ATLAS_alljets_8, 0.09], [ATLAS_dil_8, ATLAS_ljets_8, 0.97],
        [ATLAS_dil_8, ATLAS_alljets_8, 0.71], [ATLAS_ljets_8, ATLAS_alljets_8, 0.86]]
  pileup:
    label: Pileup
    category: systematics
    scan: [0.5, 1]
    correlation: {within: 1, between: 0.85}
    same: energy
  trigger:
    label: Trigger
    category: systematics
    scan: [-0.25, 0.25]
    correlation:
      default: 0
      pairs: [[ATLAS_dil_7, ATLAS_ljets_8, 1], [ATLAS_alljets_7, ATLAS_alljets_8, 1]]
  ME:
    label: ME generator
    category: systematics
    scan: [0.25, 0.75]
    correlation: {within: 1, between: 0.5}
  LHCrad:
    label: QCD radiation
    category: systematics
    scan: [0.25, 0.75]
    correlation:
      default: 0
      pairs: [[ATLAS, CMS, 0.5], [ATLAS, ATLAS, 1], [CMS_dil_7, CMS_ljets_7, -0.95],
        [CMS_dil_7, CMS_alljets_7, -0.88], [CMS_dil_7, CMS_dil_8, 0.66],
        [CMS_dil_7, CMS_ljets_8, 0.79], [CMS_dil_7, CMS_alljets_8, 0.4],
        [CMS_dil_7, CMS_singletop_8, 0.21], [CMS_dil_7, CMS_jpsi_8, 0.84],
        [CMS_dil_7, CMS_vertex_8, 0.86], [CMS_ljets_7, CMS_alljets_7, 0.98],
        [CMS_ljets_7, CMS_dil_8, -0.4], [CMS_ljets_7, CMS_ljets_8, -0.57],
        [CMS_ljets_7, CMS_alljets_8, -0.1], [CMS_ljets_7, CMS_singletop_8, 0.1],
        [CMS_ljets_7, CMS_jpsi_8, -0.97], [CMS_ljets_7, CMS_vertex_8, -0.67],
        [CMS_alljets_7, CMS_dil_8, -0.22], [CMS_alljets_7, CMS_ljets_8, -0.41],
        [CMS_alljets_7, CMS_alljets_8, 0.08], [CMS_alljets_7, CMS_singletop_8, 0.28],
        [CMS_alljets_7, CMS_jpsi_8, -1], [CMS_alljets_7, CMS_vertex_8, -0.52],
        [CMS_dil_8, CMS_ljets_8, 0.98], [CMS_dil_8, CMS_alljets_8, 0.95],
        [CMS_dil_8, CMS_singletop_8, 0.87], [CMS_dil_8, CMS_jpsi_8, 0.15],
        [CMS_dil_8, CMS_vertex_8, 0.95], [CMS_ljets_8, CMS_alljets_8, 0.88],
        [CMS_ljets_8, CMS_singletop_8, 0.76], [CMS_ljets_8, CMS_jpsi_8, 0.34],
        [CMS_ljets_8, CMS_vertex_8, 0.99], [CMS_alljets_8, CMS_singletop_8, 0.98],
        [CMS_alljets_8, CMS_jpsi_8, -0.15], [CMS_alljets_8, CMS_vertex_8, 0.81],
        [CMS_singletop_8, CMS_jpsi_8, -0.35], [CMS_singletop_8, CMS_vertex_8, 0.67],
        [CMS_jpsi_8, CMS_vertex_8, 0.46]]
  LHChad:
    label: Hadronisation
    category: systematics
    scan: [0.25, 0.75]
    correlation: {within: 1, between: 0.5}
  CMSbHad: {label: 'CMS $b$-hadron decays', category: systematics, correlation: 1}
  CR:
    label: Colour reconnection
    category: systematics
    scan: [0.25, 0.75]
    correlation: {within: 1, between: 0.5}
  UE:
    label: Underlying event
    category: systematics
    scan: [0.25, 0.75]
    correlation: {within: 1, between: 0.5}
  PDF:
    label: PDF
    category: systematics
    scan: [0.5, 1]
    correlation:
      default: 0
      pairs: [[ATLAS, CMS, 0.85], [CMS, CMS, 1], [ATLAS_dil_7, ATLAS_ljets_7, 0.53],
        [ATLAS_dil_7, ATLAS_alljets_7, 0.22], [ATLAS_dil_7, ATLAS_dil_8, 0.25],
        [ATLAS_dil_7, ATLAS_ljets_8, 0.72], [ATLAS_dil_7, ATLAS_alljets_8, -0.61],
        [ATLAS_ljets_7, ATLAS_alljets_7, -0.36], [ATLAS_ljets_7, ATLAS_dil_8, -0.17],
        [ATLAS_ljets_7, ATLAS_ljets_8, 0.73], [ATLAS_ljets_7, ATLAS_alljets_8, -0.82],
        [ATLAS_alljets_7, ATLAS_dil_8, 0.56], [ATLAS_alljets_7, ATLAS_ljets_8, -0.06],
        [ATLAS_alljets_7, ATLAS_alljets_8, 0.26], [ATLAS_dil_8, ATLAS_ljets_8, -0.27],
        [ATLAS_dil_8, ATLAS_alljets_8, 0.28], [ATLAS_ljets_8, ATLAS_alljets_8, -0.78]]
  topPT: {label: 'CMS top-quark $p_\mathrm{T}$', category: systematics, correlation: 1}
  bkgData:
    label: Background (data)
    category: systematics
    scan: [-0.25, 0.25]
    correlation:
      default: 0
      pairs: [[ATLAS_dil_7, ATLAS_ljets_7, 0.89], [ATLAS_dil_7, ATLAS_dil_8, 0.13],
        [ATLAS_dil_7, ATLAS_ljets_8, -0.97], [ATLAS_ljets_7, ATLAS_dil_8, 0.24],
        [ATLAS_ljets_7, ATLAS_ljets_8, -0.89], [ATLAS_alljets_7, ATLAS_alljets_8, 1],
        [ATLAS_dil_8, ATLAS_ljets_8, -0.14]]
  bkgMC:
    label: Background (MC)
    category: systematics
    scan: [0.5, 1]
    correlation:
      default: 0
      pairs: [[ATLAS, CMS, 0.85], [CMS, CMS, 1], [ATLAS_dil_7, ATLAS_dil_8, 1],
        [ATLAS_dil_7, ATLAS_ljets_8, 0.08], [ATLAS_ljets_7, ATLAS_ljets_8, -0.03],
        [ATLAS_dil_8, ATLAS_ljets_8, 0.08]]
  method: {label: Method, category: systematics, correlation: 0}
  other:
    label: Other
    category: systematics
    correlation:
      default: 0
      pairs: [[ATLAS_dil_7, ATLAS_ljets_7, 1], [ATLAS_dil_7, ATLAS_alljets_7, 0.04],
        [ATLAS_dil_7, ATLAS_dil_8, 0.45], [ATLAS_dil_7, ATLAS_ljets_8, 0.23],
        [ATLAS_ljets_7, ATLAS_alljets_7, 0.04], [ATLAS_ljets_7, ATLAS_dil_8, 0.52],
        [ATLAS_ljets_7, ATLAS_ljets_8, 0.31], [ATLAS_ljets_7, ATLAS_alljets_8, 0.08],
        [ATLAS_alljets_7, ATLAS_dil_8, -0.02], [ATLAS_alljets_7, ATLAS_ljets_8, -0.03],
        [ATLAS_alljets_7, ATLAS_alljets_8, -0.04], [ATLAS_dil_8, ATLAS_ljets_8, 0.97],
        [ATLAS_dil_8, ATLAS_alljets_8, 0.89], [ATLAS_ljets_8, ATLAS_alljets_8, 0.97]]
