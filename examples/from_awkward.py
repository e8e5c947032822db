"""Combine constructed measurements from an Awkward array, each with its own list of sources."""

import awkward as ak

import hepblue

array = ak.Array(
    [
        {"name": "A", "value": 95.0, "sources": ["stat", "lumi", "jes"], "shifts": [2.3, 2.9, 7.3]},
        {"name": "B", "value": 80.0, "sources": ["lumi", "stat"], "shifts": [3.3, 5.7]},
    ]
)
combination = hepblue.from_awkward(
    array,
    sources={"stat": {"correlation": 0}, "lumi": {"correlation": 1, "scaling": "relative"}},
    unit="pb",
)
result = hepblue.combine(combination)
print(result)
print(result.to_awkward().tolist())
