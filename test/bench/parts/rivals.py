"""The yardstick's runs, with their targets."""
import json
import subprocess
import sys
import tempfile

from database import Database, contenders
from datasets import CENSUS_12, FACTS_4D, FACTS_8, HERE, Bench
from report import Bars, Check, Report, Table, progress

Figures = dict[str, dict[str, float]]
NAMES = ["btrees", "composite", "gin", "ewah"]


def _targets(size: float, **by_kind: dict[int, float]) -> dict[str, float]:
    return {"bytes/row": size, "build ms": 3, **{
        f"{kind} ms, {width} col": ratio
        for kind, ratios in by_kind.items() for width, ratio in ratios.items()}}


def _measure(db: Database, table: str, columns: list[str], *options: str) -> Figures:
    progress(f"yardstick on {table}: {', '.join(columns)}")
    with tempfile.NamedTemporaryFile("r") as output:
        subprocess.run([sys.executable, HERE / "yardstick.py", table, ",".join(columns),
                        "--json", output.name, *options],
                       env=db.environment, stdout=subprocess.DEVNULL, check=True)
        figures: Figures = json.load(output)
    return figures


def _table(db: Database, table: str, figures: Figures, targets: dict[str, float],
           remark: str = "") -> Table:
    result = Table(f"{table}, {db.number(f'SELECT count(*) FROM {table};'):,.0f} rows{remark}",
                   ["", *NAMES, "best rival / ewah"])
    kinds = ["bytes/row", "build", "index", "rows", "count"]
    for label in sorted(figures, key=lambda label: kinds.index(label.split()[0])):
        row = figures[label]
        result.add(label, *(row.get(name, "") for name in NAMES),
                   Check(row["ratio"], at_least=targets.get(label)))
    return result


def _headline(figures: Figures, rows: float) -> Bars:
    labels = {"bytes/row": "index size", "build ms": "build time"}
    for kind, query in (("rows", "SELECT *"), ("count", "count(*)")):
        for width in (1, 2, 4, 6):
            labels[f"{kind} ms, {width} col"] = f"{query}, {width} column{'s' * (width > 1)}"
    return Bars("headline",
                f"ewah against the best of B-trees and GIN: {rows:,.0f} rows, 8 columns",
                "times smaller or faster than the best rival",
                {label: figures[key]["ratio"] for key, label in labels.items()})


def facts_8(bench: Bench) -> Report:
    db = bench.facts()
    figures = _measure(db, "facts", FACTS_8, "--keep")
    for name, indexes in contenders("facts", FACTS_8).items():
        db.drop(indexes)
        db.sql("".join(f"ALTER INDEX yardstick_{name}_{i} RENAME TO {index.name};"
                       for i, index in enumerate(indexes)))
    targets = _targets(2.3, index={1: 0.9, 4: 15, 6: 300}, rows={1: 0.95, 2: 1.2, 4: 6, 6: 200},
                       count={1: 100, 2: 300, 4: 300, 6: 300})
    return Report([_table(db, "facts", figures, targets)],
                  [_headline(figures, db.number("SELECT count(*) FROM facts;"))])


def facts_4d(bench: Bench) -> Report:
    db = bench.facts()
    figures = _measure(db, "facts", FACTS_4D, "--widths", "1,2")
    return Report([_table(db, "facts", figures, _targets(1.3, rows={1: 0.7, 2: 2}))])


def census_12(bench: Bench) -> Report:
    if (db := bench.census()) is None:
        return Report()
    figures = _measure(db, "census_income", CENSUS_12)
    return Report([_table(db, "census_income", figures, _targets(4, rows={4: 4, 6: 15}))])


def defaults(bench: Bench) -> Report:
    db = bench.facts()
    bench.server.restart(shared_buffers="128MB", work_mem="4MB", maintenance_work_mem="64MB")
    wide = _measure(db, "facts", FACTS_8)
    deep = _measure(db, "facts", FACTS_4D, "--widths", "1,2")
    bench.server.restart()
    return Report([_table(db, "facts", wide, {}, ", the columns of facts-8"),
                   _table(db, "facts", deep, {}, ", the columns of facts-4d")])
