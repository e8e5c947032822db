# The sets of paper.yaml with scrambled Sobol points: more precise means from far fewer toys.
format: 1
sets: 500000
toys: 32768
sampler: sobol
