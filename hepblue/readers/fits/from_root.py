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
            objects.get(name, TH2, f"a {RESULT} or a TH2 with labels")
            if "values" not in entry.keys:
                raise KeyedError(entry.at, "name the histogram of the fitted values with 'values'")
            return _histograms(objects, name, entry.keys["values"])
        if "values" in entry.keys:
            raise KeyedError((*entry.at, "values"), f"a {RESULT} has its own values. Remove this.")
        key = objects.key(name)
        chunk, _ = key.get_uncompressed_chunk_cursor()
        return roofit.parse(chunk.raw_data.tobytes(), key.fKeylen, objects.where(name))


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
    # Without Sumw2, ROOT makes up error bars from the contents.
    if column.errors is not None and len(
        objects.get(values, ".*", "").all_members.get("fSumw2", [0])
    ):
        bars = column.along(names, needed, errors=True)
        if all(isinstance(bar, float) for bar in bars) and any(bars):
            errors = np.array(bars)
    if np.allclose(covariance.diagonal(), 1, rtol=0, atol=1e-5):
        if errors is None:
            raise InputError(
                f"{grid.where}: has ones on its diagonal, so it holds correlations. Give the "
                f"covariance, or give '{values}' the parameters' errors as its error bars."
            )
        covariance = covariance * np.outer(errors, errors)
    return Fitted(grid.where, names, np.array(column.along(names, needed)), covariance, errors)
