# The plain iteration cycles, and bracketing finds the fixed point at 0.236.
format: 1
title: "The plain iteration cycles around its one fixed point"
reference: "constructed"
measurements:
  A:
    value: 0.8
    uncertainties:
      offset: 0.04
      scale: 0.4
  B:
    value: 0.2
    uncertainties:
      offset: 0.07
      scale: 0.032
sources:
  offset: {scaling: constant, correlation: 0.6}
  scale: {scaling: relative, correlation: 0.9}
