# ATLAS + CMS top pair cross section: 23 constant sources, so the two methods agree.
# Figures as tabulated in the examples of R. Nisius's BLUE 2.4.0.
format: 1
title: "Top pair cross section, e-mu channel, 8 TeV"
reference: "ATLAS-CONF-2014-054"
unit: "pb"
measurements:
  ATLAS:
    value: 242.4
    uncertainties:
      Stat: 1.7
      Trig: 0.4
      LepS: 1.2
      LepI: 1.7
      JetR: 1.2
      JetI: 0.1
      btag: 1
      JESu: 0.6
      JESi: 0.6
      JESc: 0.3
      JESf: 0.9
      JESb: 0.1
      Scale: 0.7
      MC+PS: 3
      PDF: 2.7
      Z+j: 0.1
      LepM: 0.8
      DiBos: 0.3
      STop: 2
      Vdm: 2.9
      Lumi: 6.9
  CMS:
    value: 239
    uncertainties:
      Stat: 2.6
      Trig: 3.6
      LepS: 0.2
      LepI: 4
      JetR: 3
      btag: 1.7
      Pile: 2
      JESu: 4.3
      JESi: 0.6
      JESc: 0.1
      JESf: 2.9
      Scale: 5.6
      Rad: 3.8
      MC+PS: 3.3
      PDF: 0.5
      Z+j: 1.5
      LepM: 1.9
      DiBos: 0.5
      STop: 2.3
      Vdm: 5
      Lumi: 3.6
sources:
  Stat: {correlation: 0}
  Trig: {correlation: 0}
  LepS: {correlation: 0}
  LepI: {correlation: 0}
  JetR: {correlation: 0}
  JetI: {correlation: 0}
  btag: {correlation: 0}
  Pile: {correlation: 0}
  JESu: {correlation: 0}
  JESi: {correlation: 0}
  JESc: {correlation: 0.5}
  JESf: {correlation: 1}
  JESb: {correlation: 0}
  Scale: {correlation: 0.5}
  Rad: {correlation: 0}
  MC+PS: {correlation: 0.5}
  PDF: {correlation: 1}
  Z+j: {correlation: 0}
  LepM: {correlation: 0}
  DiBos: {correlation: 1}
  STop: {correlation: 1}
  Vdm: {correlation: 1}
  Lumi: {correlation: 0}
