# The CMS figures of ATLAS-CONF-2013-098, laid out as a HEPData table. The names are made up.
independent_variables: []
dependent_variables:
  - header: {name: t-channel cross section, units: fb}
    values:
      - value: 80100
        errors:
          - {label: stat, symerror: 7.1%}
          - {label: "sys,simulation size", symerror: 2.2%}
          - {label: "sys,luminosity scan", symerror: 4.1%}
          - {label: "sys,luminosity drift", symerror: 1.6%}
          - {label: "sys,Q2 scale", symerror: 3.1%}
          - {label: "sys,pdf", symerror: 4.6%}
          - {label: "sys,signal model", symerror: 5.5%}
          - {label: "sys,jes", symerror: 6.8%}
          - {label: "sys,jer", symerror: 0.7%}
          - {label: "sys,backgrounds", symerror: 2.1%}
          - {label: "sys,QCD", symerror: 0.9%}
          - {label: "sys,wjets", symerror: 4.5%}
          - {label: "sys,b_tagging", symerror: 4.6%}
          - {label: "sys,met", symerror: 1.0%}
          - {label: "sys,pileup", symerror: 0.5%}
          - {label: "sys,muon trigger", symerror: 5.1%}
