"""Where a steering entry's names are looked up: in the file, in a tree or in a labelled TH2."""

from hepblue.errors import InputError, KeyedError, KeyPath, listing, near_miss
from hepblue.readers.grids import Key, check_distinct, shown
from hepblue.readers.root_objects import records
from hepblue.readers.root_objects.columns import Column, Shelf
from hepblue.readers.root_objects.objects import COLUMN, TH2, Objects, title
from hepblue.readers.root_objects.trees import Tree
from hepblue.readers.units import split_title


def of_file(objects: Objects) -> Shelf:
    return Shelf("object", objects.of_kind(COLUMN), objects.column)


def _missing(name: str, kind: str, names: list[str], where: str) -> InputError:
    known = listing(names, 30)
    return InputError(f"{where}: has no {kind} '{name}'.{near_miss(name, names)} It has {known}.")


def of_tree(objects: Objects, name: str) -> Shelf:
    tree = Tree(objects, name)
    records.check_length(tree.entries, tree.where)

    def column(branch: str) -> Column:
        if branch not in tree.names:
            raise _missing(branch, "branch", tree.names, tree.where)
        items = tree.read(branch)
        return Column(f"{tree.where}/{branch}", [None] * len(items), items)

    return Shelf("branch", tree.names, column)


def of_grid(objects: Objects, name: str, values: str, at: KeyPath) -> Shelf:
    """The sources are on the axis that has `values` as a label, or lacks that object's labels."""
    item, grid = objects.get(name, TH2, "a TH2 with labels"), objects.matrix(name)
    axes: list[list[Key]] = [list(grid.rows), list(grid.columns)]
    sides = [a for a in (0, 1) if values in axes[a]]
    if not sides:
        if values not in objects.classes:
            labels = [key for keys in axes for key in keys if isinstance(key, str)]
            raise _missing(values, "row or object", labels + objects.of_kind(COLUMN), grid.where)
        keys = objects.column(values).keys
        sides = [a for a in (0, 1) if set(keys) <= set(axes[1 - a])]
        sides = sides or [a for a in (0, 1) if len(keys) == len(axes[1 - a])]
    sides = [a for a in sides if isinstance(axes[a][0], str)]
    if len(sides) != 1:
        raise KeyedError(
            (*at, "grid"),
            f"it is not clear which axis of {grid.where} has the sources. Label that axis, and "
            f"give the other the labels or bins of '{values}'.",
        )
    side = sides[0]
    names, numbers = [shown(key) for key in axes[side]], grid.numbers.swapaxes(0, side)
    check_distinct(names, grid.where)
    axis = dict(zip(("name", "unit"), split_title(title(item, 1 - side)), strict=True))

    def column(row: str) -> Column:
        if row == values and row not in names:
            return objects.column(row)
        if row not in names:
            raise _missing(row, "row", names, grid.where)
        given, unit = numbers[names.index(row)].tolist(), split_title(title(item, 2))[1]
        return Column(f"{grid.where}/{row}", axes[1 - side], given, None, unit, [axis])

    return Shelf("row", names, column)
