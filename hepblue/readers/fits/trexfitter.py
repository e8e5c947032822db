"""The text file in which TRExFitter saves the result of a fit."""

import numpy as np

from hepblue.errors import InputError
from hepblue.format1 import notation
from hepblue.model.parts import Array
from hepblue.readers.fits.fitted import Fitted, check_count
from hepblue.readers.grids import check_distinct
from hepblue.readers.text import Text

_PARAMETERS, _MATRIX = "NUISANCE_PARAMETERS", "CORRELATION_MATRIX"

Lines = list[tuple[str, list[str]]]


def parse(text: Text) -> Fitted:
    """It has only the errors up and down, whose mean stands for the Gaussian one."""
    sections: dict[str, Lines] = {}
    lines: Lines = []
    for number, line in enumerate(text.content.split("\n"), 1):
        fields, where = notation.trimmed(line).split(), f"{text.origin}:{number}"
        if fields in ([_PARAMETERS], [_MATRIX], ["NLL"]):
            if fields[0] in sections:
                raise InputError(f"{where}: {fields[0]} begins a second time. Give one fit a file.")
            lines = sections[fields[0]] = []
        elif fields and not fields[0].startswith("#"):
            lines.append((where, fields))
    names, rows = [], []
    for where, fields in sections.get(_PARAMETERS, ()):
        if len(fields) < 4:
            raise InputError(
                f"{where}: must be 'name value +up -down'. A blinded value cannot be combined."
            )
        names.append(" ".join(fields[:-3]))
        # An error that is stored with its sign gets a second one when it is printed.
        errors = [field.replace("--", "-").replace("+-", "-") for field in fields[-2:]]
        rows.append(_numbers([fields[-3], *errors], where))
    check_count(len(names), text.origin)
    check_distinct(names, text.origin)
    table = np.array(rows)
    sides = np.abs(table[:, 1:])
    sizes = sides.mean(axis=1)
    correlation = _correlation(sections.get(_MATRIX, []), len(names), text.origin)
    return Fitted(
        text.origin,
        names,
        table[:, 0],
        correlation * np.outer(sizes, sizes),
        sides={name: (up, down) for name, (up, down) in zip(names, sides.tolist(), strict=True)},
        warnings=text.warnings,
    )


def _numbers(fields: list[str], where: str) -> list[float]:
    try:
        return [notation.number(field) for field in fields]
    except ValueError as error:
        raise InputError(f"{where}: {error}") from None


def _correlation(lines: Lines, size: int, origin: str) -> Array:
    if not lines:
        raise InputError(f"{origin}: has no {_MATRIX}. Check that the file is complete.")
    (where, shape), *lines = lines
    if _numbers(shape, where) != [size, size] or len(lines) != size:
        raise InputError(
            f"{where}: {size} parameters need the line '{size} {size}' and {size} rows, but "
            f"{len(lines)} follow '{' '.join(shape[:3])}'. Check that the file is complete."
        )
    for where, fields in lines:
        if len(fields) != size:
            raise InputError(f"{where}: has {len(fields)} correlations for {size} parameters")
    matrix: Array = np.array([_numbers(fields, where) for where, fields in lines])[:, ::-1]
    wrong = (np.abs(matrix - matrix.T) > 1e-4) | np.diag(np.abs(matrix.diagonal() - 1) > 1e-4)
    for i in np.flatnonzero(wrong.any(axis=1)):
        raise InputError(
            f"{lines[i][0]}: is no row of a correlation matrix as TRExFitter writes it, with the "
            "columns in reverse order. Use the file as it was written."
        )
    return (matrix + matrix.T) / 2
