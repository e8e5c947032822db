"""A fit in a ROOT file: a RooFitResult, or a labelled TH2 with a histogram of the values."""

import numpy as np

from hepblue import rootfile
from hepblue.errors import InputError, KeyedError, listing
from hepblue.readers.entry import Entry
from hepblue.readers.fits import roofit
from hepblue.readers.fits.fitted import Fitted, check_count
from hepblue.readers.grids import check_distinct, line_up, shown
from hepblue.readers.root_objects.objects import TH2, Objects

RESULT = "RooFitResult"


def read(entry: Entry) -> Fitted:
    with rootfile.opened(entry.path) as file:
        objects = Objects(file, entry.path)
        results = objects.of_kind(RESULT)
        if "fit" not in entry.keys and len(results) != 1:
            raise KeyedError(
                entry.at,
                f"say with 'fit' which {RESULT} or TH2 of {entry.path} to take. It has "
                f"{listing(results, 20) or objects.contents()}.",
            )
        name = entry.keys.get("fit") or results[0]
        if name not in results:
            objects.key(name, TH2, f"a {RESULT} or a TH2 with labels")
            if "values" not in entry.keys:
                raise KeyedError(entry.at, "name the histogram of the fitted values with 'values'")
            return _histograms(objects, name, entry.keys["values"])
        if "values" in entry.keys:
            raise KeyedError((*entry.at, "values"), f"a {RESULT} has its own values. Remove this.")
        return roofit.parse(objects.raw(name), objects.key(name).fKeylen, objects.where(name))


def _histograms(objects: Objects, matrix: str, values: str) -> Fitted:
    """The labels line everything up: fitters often draw the y axis from the top down."""
    grid, column = objects.matrix(matrix), objects.column(values)
    if not all(isinstance(key, str) for key in (*grid.rows, *grid.columns)):
        raise InputError(f"{grid.where}: label both axes with the names of the parameters.")
    names, needed = [shown(key) for key in grid.rows], [True] * len(grid.rows)
    check_count(len(names), grid.where)
    check_distinct(names, grid.where)
    covariance = grid.numbers[:, np.array(line_up(grid.columns, names, needed, grid.where))]
    errors = None
    if column.errors is not None and column.stated:
        bars = column.along(names, needed, errors=True)
        if all(isinstance(bar, float) for bar in bars) and any(bars):
            errors = np.array(bars)
    for full in (1, 100):  # correlations are often drawn in percent
        if not np.allclose(covariance.diagonal(), full, rtol=1e-5, atol=0):
            continue
        if errors is None:
            raise InputError(
                f"{grid.where}: has {full} along its diagonal, so it holds correlations. Give the "
                f"covariance, or give '{values}' the parameters' errors as its error bars."
            )
        covariance = covariance / full * np.outer(errors, errors)
        break
    return Fitted(grid.where, names, np.array(column.along(names, needed)), covariance, errors)
