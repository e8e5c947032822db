"""The paper's case: two measurements, each with a constant and a relative uncertainty."""

import hepblue

shifts = {"constant": [0.1, 0.2], "relative": ["30%", "20%"]}
combination = hepblue.from_arrays([0.8, 1.3], shifts, {"constant": 0.0, "relative": 0.5})
print(hepblue.combine(combination))
