kind: result
format: 1
version: 1.0.0
title: Single top t-channel cross section, 8 TeV, with variations
reference: ATLAS-CONF-2013-098
units: {combined: pb}
method: iterative
converged: true
algorithm: plain
iterations: 7
blind: false
observables:
  combined:
    value: 85.2840565625436
    uncertainty: 12.160055991343706
    weights: {ATLAS: 0.3456037708362403, CMS: 0.6543962291637598}
    breakdown: {data_stat: 3.804293173113303, sim_stat: 1.4960930295147767, lumi_calibration: 3.1724269121220328,
      lumi_stability: 1.0699828937441316, isr_fsr: 4.412275245852753, pdf: 3.392525754153183, tchannel_generator: 5.1622149755838995,
      ttbar_generator: 0.9726582208275387, hadronisation: 0.23579593232182755, jes: 4.421900119850342,
      jer: 0.9666911379807689, bkg_normalisation: 1.643592730112406, multijet: 1.0426676759786853, wjets: 2.5114304260044658,
      b_tagging: 4.3930850711975475, met: 0.8780872419473287, jvf: 0.4715918646436551, pileup: 0.27904782511160725,
      lepton_efficiency: 1.2084541531493662, lepton_trigger: 2.846287816138394, lepton_resolution: 0.6484388138850259,
      lepton_scale: 0.6189643223447974}
    categories: {statistics: 4.087901772298252, luminosity: 3.3480077517325437, modelling: 7.6568616957695665,
      jets: 4.526333220851401, backgrounds: 3.177394487574704, detector: 5.543988250618613}
covariance:
- [147.86696171261397]
chi2: 0.795489942668221
ndf: 1
p_value: 0.37244523266625007
pulls: {ATLAS: 0.8919024288946755, CMS: -0.8919024288946754}
warnings: []
notes: []
history:
- [83.68782589483105]
- [85.32213764189618]
- [85.28316814923885]
- [85.28407729977476]
- [85.2840560785039]
- [85.28405657384201]
- [85.28405656228003]
- [85.28405656254989]
standard:
  observables:
    combined:
      value: 83.68782589483105
      uncertainty: 12.08747753084514
      weights: {ATLAS: 0.23918839298873681, CMS: 0.760811607011263}
      breakdown: {data_stat: 4.361115908440204, sim_stat: 1.494199005016296, lumi_calibration: 3.180985883782555,
        lumi_stability: 1.0759654106312617, isr_fsr: 3.959131573133494, pdf: 3.4401973000441077, tchannel_generator: 4.966779482987369,
        ttbar_generator: 0.7506449337165527, hadronisation: 0.18197452938583097, jes: 4.4989344567700345,
        jer: 0.8047685431509682, bkg_normalisation: 1.6437102629253078, multijet: 0.8933401915065167,
        wjets: 2.7423454374720975, b_tagging: 4.125148957867867, met: 0.803177814268245, jvf: 0.36394905877166195,
        pileup: 0.30470504860801084, lepton_efficiency: 0.9326194631023836, lepton_trigger: 3.1079914958017105,
        lepton_resolution: 0.5004299558110351, lepton_scale: 0.4776831396378063}
      categories: {statistics: 4.609985101216913, luminosity: 3.358031083492049, modelling: 7.264651488894499,
        jets: 4.570346119754828, backgrounds: 3.319683512720891, detector: 5.375430599817976}
  covariance:
  - [146.10711305868614]
  chi2: 0.7030477637439013
  ndf: 1
  p_value: 0.40176149259875504
  pulls: {ATLAS: 0.8384794354925473, CMS: -0.8384794354925476}
input:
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
