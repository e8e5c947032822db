"""Draw tables with HEPData's quirks, and have hepdata-converter make their CSV and ROOT downloads.

Needs ROOT and `pip install hepdata-converter`. Usage: write_downloads.py [FOLDER [COUNT [SEED]]]
"""

import itertools
import logging
import math
import random
import shutil
import sys
import tempfile
from pathlib import Path
from unittest import mock

import yaml


def binned(rng, count):
    start, step = rng.choice([(0, 10), (-2.5, 0.1), (0, 1), (400, 37.5), (1e-5, 1e-5)])
    edges = list(itertools.accumulate([start] + [step * rng.randint(1, 4) for _ in range(count)]))
    edges = [float(f"{edge:.6g}") + 0.0 for edge in edges]
    return [{"low": a, "high": b} for a, b in itertools.pairwise(edges)]


def axes(rng, kind):
    count = rng.randint(2, 5)
    rows = binned(rng, count)
    first, last = rows[0]["low"], rows[-1]["high"]
    if kind in ("grid", "ragged"):
        inner = [binned(rng, 2) for _ in rows]
        cells = [(a, b) for i, a in enumerate(rows) for b in inner[i * (kind == "ragged")]]
        return list(
            zip(*rng.sample(cells, len(cells)) if rng.random() < 0.3 else cells, strict=True)
        )
    if kind == "none":
        return []
    if kind == "two":
        return [rows, [{"value": 0.3 * row["low"] + 0.7 * row["high"]} for row in rows]]
    kinds = {
        "bins": rows,
        "gap": rows[:1] + rows[2:],
        "backwards": rows[::-1],
        "centres": [row | {"value": row[rng.choice(["low", "high"])]} for row in rows],
        "inclusive": [*rows, {"low": first, "high": last}],
        "cumulative": [row | {"high": rng.choice([last, last, math.inf])} for row in rows],
        "open": [*rows, {"low": last, "high": math.inf}],
        "open below": [{"low": -math.inf, "high": first}, *rows],
        "one open": [{"low": last, "high": math.inf}],
        "far": [*rows, {"low": last, "high": rng.choice([1e4, 1e9, 1e30])}],
        "points": [{"value": row["low"]} for row in rows],
        "no width": [{"low": row["low"], "high": row["low"]} for row in rows],
        "jets": [{"low": n, "high": n if n < count else math.inf} for n in range(count + 1)],
        "labels": [{"value": label} for label in ["ee", "emu", "0", ">= 2", "J/psi"][:count]],
        "ranges": [{"value": f"{row['low']:g} TO {row['high']:g}"} for row in rows],
    }
    return [kinds[kind]]


KINDS = [
    *("bins", "gap", "backwards", "centres", "inclusive", "cumulative", "open", "open below"),
    *("one open", "far", "points", "no width", "jets", "labels", "ranges", "grid", "ragged"),
    *("none", "two"),
]


def variable(rng, name, count):
    scale, holes = rng.choice([1, 1, 1e-3, 1e8, 1e-42]), rng.choice([0, 0, 0.3])
    forms = rng.sample(["plain", "percent", "signed", "pair", "one side"], rng.randint(1, 3))

    def number(low, high, digits=3):
        return float(f"{rng.uniform(low, high) * scale:.{digits}g}")

    def error(form):
        return {
            "plain": {"symerror": number(0.1, 2)},
            "percent": {"symerror": f"{rng.randint(1, 90) / 10}%"},
            "signed": {"symerror": number(-2, 2)},
            "pair": {"asymerror": {"plus": number(-1, 2), "minus": number(-2, 1)}},
            "one side": {"asymerror": {"plus": "", "minus": number(-2, -0.1)}},
        }[form] | {"label": "sys," + form.replace(" ", "")}

    def row(i):
        if i and rng.random() < holes:
            return {"value": "-"}
        return {"value": number(-20, 100, 10), "errors": [error(form) for form in forms]}

    return {"header": {"name": name, "units": "PB"}, "values": [row(i) for i in range(count)]}


def table(rng, kind):
    columns = axes(rng, kind)
    count = len(columns[0]) if columns else rng.randint(1, 3)
    return {
        "independent_variables": [
            {"header": {"name": name, "units": "GEV"}, "values": [dict(row) for row in rows]}
            for name, rows in zip("XY", columns, strict=False)
        ],
        "dependent_variables": [variable(rng, name, count) for name in "AB"[: rng.randint(1, 2)]],
    }


def with_covariance(name, keys):
    """Errors of 2, and a covariance of 4 * 0.5 ** distance."""
    values = [
        {"value": 10 + i, "errors": [{"label": "stat", "symerror": 2}]} for i in range(len(keys))
    ]
    cells = list(itertools.product(range(len(keys)), repeat=2))

    def column(header, rows):
        return {"header": {"name": header}, "values": [dict(row) for row in rows]}

    return {
        name: {
            "independent_variables": [column("X", keys)],
            "dependent_variables": [column("A", values)],
        },
        f"{name} covariance": {
            "independent_variables": [column("X", [keys[c[a]] for c in cells]) for a in (0, 1)],
            "dependent_variables": [
                column("C", [{"value": 4 * 0.5 ** abs(i - j)} for i, j in cells])
            ],
        },
    }


def main(folder=Path(__file__).parent, count=57, seed=1):
    sys.modules.setdefault("yoda", mock.Mock())  # the converter imports it for other formats
    from hepdata_converter import convert

    logging.disable()
    folder, rng = Path(folder), random.Random(int(seed))
    kinds = itertools.islice(itertools.cycle(KINDS), int(count))
    tables = {f"Table {i + 1}": table(rng, kind) for i, kind in enumerate(kinds)}
    with tempfile.TemporaryDirectory() as temporary:

        def record(name, tables):
            (own := Path(temporary, name)).mkdir()
            listed = [{"comment": "Constructed numbers."}]
            for i, (title, data) in enumerate(tables.items()):
                (own / f"{i}.yaml").write_text(yaml.safe_dump(data))
                keys = {"description": "Constructed.", "keywords": [], "data_file": f"{i}.yaml"}
                listed.append({"name": title, **keys})
            (own / "submission.yaml").write_text(yaml.safe_dump_all(listed))
            return str(own)

        def download(source, target, kind):
            options = {"output_format": kind, "validator_schema_version": "0.1.0"}
            convert(source, str(target), {"input_format": "yaml", **options})

        drawn = record("yaml", tables)
        download(drawn, Path(temporary, "csv"), "csv")
        download(drawn, folder / "drawn.root", "root")
        for kind in ("yaml", "csv"):
            shutil.make_archive(
                str(folder / f"drawn_{kind}"), "gztar", temporary, kind, owner="root"
            )
        edges = [{"low": 0, "high": 10}, {"low": 10, "high": 50}, {"low": 50, "high": math.inf}]
        matrices = (
            with_covariance("open", edges)
            | with_covariance("labels", [{"value": label} for label in ("ee", "emu", "mumu")])
            | with_covariance("many labels", [{"value": f"r{i}"} for i in range(49)])
            | with_covariance("tenths", [{"low": i / 10, "high": i / 10 + 0.1} for i in (0, 1)])
            | with_covariance(
                "rounded", [{"low": 100.1, "high": 200.3}, {"low": 200.3, "high": 700.7}]
            )
        )
        download(record("matrices", matrices), folder / "matrices.root", "root")


if __name__ == "__main__":
    main(*sys.argv[1:])
