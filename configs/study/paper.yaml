# The whole scan of L. Lista, "The bias of the unbiased estimator", arXiv:1405.3425: 2.5e11 toys.
format: 1
sets: 500000
toys: 500000
ranges:
  sigma: [0, 1]  # constant uncertainties, in units of the truth
  r: [0, 1]      # relative uncertainties
  rho0: [-1, 1]  # the correlation of the constant uncertainties
  rhor: [-1, 1]  # and of the relative ones
