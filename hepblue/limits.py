"""Sizes past which an input is refused. Each lies well above real use."""

FILE_BYTES = 64 * 2**20
"""A text input, or the unpacked contents of a workbook or a tree."""

NESTING = 32
"""Levels of lists and mappings in YAML or JSON."""

VALUES = 5_000_000
"""Values in one document or ROOT object, with YAML aliases expanded."""

CELLS = 1_000_000
"""Cells in one table or workbook."""

INCLUDE_DEPTH = 8
"""Steering files that name steering files."""

MEASUREMENTS = 5_000
"""Measurements in one combination; each bin of a spectrum counts."""

SOURCES = 5_000

MAGNITUDE = 1e100
"""Numbers up to this, and total uncertainties down to its inverse, can be squared safely."""

EXPRESSION = 2_000
"""Names, numbers and signs in one expression."""

EXPRESSION_DEPTH = 250
"""Operations inside each other. Each term of a sum lies one deeper than the next."""
