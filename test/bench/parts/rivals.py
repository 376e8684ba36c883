"""The yardstick's runs, with their targets."""
import json
import subprocess
import sys
import tempfile
from statistics import geometric_mean, median

from database import Database, contenders
from datasets import CENSUS_12, FACTS_4D, FACTS_8, HERE, Bench
from report import Bars, Check, Report, Table, progress
from timing import check_answers, filter_ms, yardstick_filters
from yardstick import quote

Figures = dict[str, dict[str, float]]
NAMES = ["btrees", "composite", "gin", "ewah"]


def _targets(size: float, **by_kind: dict[int, float]) -> dict[str, float]:
    return {"bytes/row": size, "build ms": 3, **{
        f"{kind} ms, {width} col": ratio
        for kind, ratios in by_kind.items() for width, ratio in ratios.items()}}


TARGETS = {
    "facts-8": _targets(2.3, index={1: 0.9, 4: 15, 6: 300}, rows={1: 0.95, 2: 1.2, 4: 6, 6: 200},
                        count={1: 100, 2: 300, 4: 300, 6: 300}),
    "facts-4d": _targets(1.3, rows={1: 0.7, 2: 2}),
    "census-12": _targets(4, rows={4: 4, 6: 15})}
FACTS = {"facts-8": FACTS_8, "facts-4d": FACTS_4D}
FACTS_SEEDS, CENSUS_SEEDS = 3, 5
# A rival that is this many times slower than another in one run is not timed again.
FAR_BEHIND = 1.5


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
    return Report([_table(db, "facts", figures, TARGETS["facts-8"])],
                  [_headline(figures, db.number("SELECT count(*) FROM facts;"))], page=[])


def facts_4d(bench: Bench) -> Report:
    db = bench.facts()
    figures = _measure(db, "facts", FACTS_4D, "--widths", "1,2")
    return Report([_table(db, "facts", figures, TARGETS["facts-4d"])])


def census_12(bench: Bench) -> Report:
    if (db := bench.census()) is None:
        return Report()
    figures = _measure(db, "census_income", CENSUS_12)
    return Report([_table(db, "census_income", figures, TARGETS["census-12"])])


def _spread(name: str, first_seed: int, runs: list[dict[str, float]]) -> Table:
    table = Table(f"{name}, best rival / ewah, seeds {first_seed} to {first_seed + len(runs) - 1}",
                  ["", "least", "median", "greatest"])
    for label, target in TARGETS[name].items():
        if label in runs[0]:
            ratios = [run[label] for run in runs]
            table.add(label, Check(min(ratios), at_least=target), median(ratios), max(ratios))
    return table


def _census_floors(db: Database, first_seed: int, runs: list[Figures]) -> Table:
    """What no index can save: reading the table once, and fetching the rows of a filter."""
    table = Table("census-12 beside its floors: a sequential scan on a new connection for the "
                  "build, and a B-tree made for each filter for the rows, ms",
                  ["", "seed", "best rival", "ewah", "floor", "best rival / ewah",
                   "best rival / floor"])
    scan = f"SELECT {', '.join(f'count({column})' for column in CENSUS_12)} FROM census_income"
    for label in ("build ms", "rows ms, 6 col"):
        for seed, figures in enumerate(runs, first_seed):
            row = figures[label]
            floor = row["tailored"] if "tailored" in row else 1000 * db.seconds(scan)
            rival = row["ratio"] * row["ewah"]
            table.add(label, seed, rival, row["ewah"], floor, row["ratio"], rival / floor)
    return table


def census_seeds(bench: Bench) -> Report:
    if (db := bench.census()) is None:
        return Report()
    runs = [_measure(db, "census_income", CENSUS_12, f"--seed={bench.seed + i}", "--widths=4,6",
                     "--tailored") for i in range(CENSUS_SEEDS)]
    return Report([_spread("census-12", bench.seed, [
        {label: row["ratio"] for label, row in figures.items()} for figures in runs]),
        _census_floors(db, bench.seed, runs)])


def _rough_ms(db: Database, filters: list[str], kind: str) -> float:
    """One run of each filter."""
    select = "count(*)" if kind == "count" else "*"
    return geometric_mean(map(float, db.sql("".join(
        f"SELECT workload_ms({quote(f'SELECT {select} FROM facts WHERE {text}')}, 1);"
        for text in filters))))


def _ratio(db: Database, columns: list[str], filters: list[str], kind: str) -> float:
    field = contenders("facts", columns)
    rough = {}
    for name in NAMES[:-1] if kind != "index" else []:
        db.show(field[name])
        rough[name] = _rough_ms(db, filters, kind)
    ms = []
    for name in NAMES:
        if name not in rough or rough[name] < FAR_BEHIND * min(rough.values()):
            db.show(field[name])
            ms.append(geometric_mean(filter_ms(db, "facts", filters, kind)))
    return min(ms[:-1]) / ms[-1]


def facts_seeds(bench: Bench) -> Report:
    """The yardstick's queries that have a target. Sizes and builds do not depend on the seed."""
    db, report = bench.facts(), Report()
    for name, columns in FACTS.items():
        runs = []
        for seed in range(bench.seed, bench.seed + FACTS_SEEDS):
            progress(f"{name}, seed {seed}")
            filters = yardstick_filters(db, "facts", columns, seed)
            check_answers(db, contenders("facts", columns)["ewah"], filters[2][::4])
            runs.append({label: _ratio(db, columns, texts, kind)
                         for kind in ("index", "rows", "count") for width, texts in filters.items()
                         if (label := f"{kind} ms, {width} col") in TARGETS[name]})
        report.tables.append(_spread(name, bench.seed, runs))
    return report


def prepare(bench: Bench, parts: list[str]) -> None:
    if "facts-seeds" in parts:
        db = bench.facts()
        for columns in FACTS.values():
            for indexes in contenders("facts", columns, *NAMES[:-1]).values():
                db.build(indexes)


def defaults(bench: Bench) -> Report:
    db = bench.facts()
    bench.server.restart(shared_buffers="128MB", work_mem="4MB", maintenance_work_mem="64MB")
    wide = _measure(db, "facts", FACTS_8)
    deep = _measure(db, "facts", FACTS_4D, "--widths", "1,2")
    bench.server.restart()
    return Report([_table(db, "facts", wide, {}, ", the columns of facts-8"),
                   _table(db, "facts", deep, {}, ", the columns of facts-4d")])
