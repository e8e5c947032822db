# The paper's ranges for 3 measurements, with correlation matrices uniform over all valid ones.
format: 1
measurements: 3
sets: 2000
toys: 16384
sampler: sobol
