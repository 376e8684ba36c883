"""The build on two cores, and build, memory and queries on a table ten times as large."""
import time
from statistics import geometric_mean

from database import Database, index_on
from datasets import FACTS_8, FACTS_ROWS, Bench
from memory import peak_megabytes
from report import Check, Report, Table, progress
from timing import Filters, compared_ms, query_ms, workload_ms, yardstick_filters

# Spelling out a default keeps this apart from the index that other parts share.
INDEX = index_on("facts", "ewah", FACTS_8, row_order="auto")
MEMORY = "peak private memory, MB"
MOST_GROWTH = 12
ROOM_FOR_BOTH = "10GB"


def parallel(bench: Bench) -> Report:
    db = bench.facts()
    seconds: dict[int, list[float]] = {0: [], 1: [], 2: []}
    for _ in range(3):
        for workers, runs in seconds.items():
            db.drop([INDEX])
            runs.append(db.seconds(INDEX.create,
                                   f"CHECKPOINT; SET max_parallel_maintenance_workers={workers};"))
    db.drop([INDEX])
    table = Table("Parallel build", ["`max_parallel_maintenance_workers`", "s", "speed-up"])
    for workers, runs in seconds.items():
        table.add(workers, min(runs),
                  Check(min(seconds[0]) / min(runs), at_least=1.6 if workers else None))
    return Report([table])


def _watched_build(db: Database, megabytes: int) -> dict[str, float]:
    start = time.monotonic()
    peak = peak_megabytes(db, f"SET maintenance_work_mem='{megabytes}MB'", [INDEX.create])
    return {"build, s": time.monotonic() - start, MEMORY: peak}


def _measure(db: Database, megabytes: int, filters: Filters) -> dict[str, float]:
    progress(f"{db.name} at maintenance_work_mem = {megabytes}MB")
    db.drop([INDEX])
    figures = {**_watched_build(db, megabytes), "file, MB": db.size([INDEX]) / 2**20,
               **workload_ms(db, INDEX, filters)}
    db.drop([INDEX])
    return figures


def _header(bench: Bench) -> list[str]:
    return ["", *(f"{bench.scaled(FACTS_ROWS * n):,} rows" for n in (1, 10)), "growth"]


def _control_ms(db: Database, filters: list[str]) -> dict[str, float]:
    """What the server does without ewah, for filters on the first one's column."""
    column = filters[0].split()[0]
    btree = index_on("facts", "btree", [column])
    queries = [f"SELECT * FROM facts WHERE {text}" for text in filters if text.startswith(column)]
    db.show([])
    figures = {"sequential scan, rows ms": geometric_mean(query_ms(db, queries))}
    db.show([btree])
    return {**figures,
            "B-tree, index ms": geometric_mean(query_ms(db, queries, index_only=True)),
            "B-tree, rows ms": geometric_mean(query_ms(db, queries))}


def _control(bench: Bench, title: str, filters: Filters) -> Table:
    progress(f"the server alone: {title}")
    small, large = (_control_ms(bench.facts(times), filters[1]) for times in (1, 10))
    table = Table(f"Without ewah, one column, {title}", _header(bench))
    for label in small:
        table.add(label, small[label], large[label], large[label] / small[label])
    return table


def growth(bench: Bench) -> Report:
    budgets = (1024, 64)
    db = bench.facts()
    filters = yardstick_filters(db, "facts", FACTS_8)
    small = [_measure(db, megabytes, filters) for megabytes in budgets]
    db = bench.facts(times=10)
    large = [_measure(db, megabytes, filters) for megabytes in budgets]
    report = Report()
    for megabytes, *pair in zip(budgets, small, large):
        table = Table(f"maintenance_work_mem = {megabytes}MB", _header(bench))
        for label in pair[0]:
            values = [figures[label] for figures in pair]
            bound = 1.25 * megabytes + 16 if label == MEMORY else None
            table.add(label, *(Check(value, at_most=bound) for value in values),
                      Check(values[1] / values[0], at_most=None if "MB" in label else MOST_GROWTH))
        report.tables.append(table)
    report.tables.append(_control(bench, "shared_buffers = 6GB", filters))
    return report


def cached_growth(bench: Bench) -> Report:
    title = f"shared_buffers = {ROOM_FOR_BOTH}"
    bench.server.restart(shared_buffers=ROOM_FOR_BOTH)
    sides = [(bench.facts(times), INDEX) for times in (1, 10)]
    filters = yardstick_filters(sides[0][0], "facts", FACTS_8)
    builds = [[db.seconds(INDEX.create, f"DROP INDEX IF EXISTS {INDEX.name}; CHECKPOINT;")
               for db, _ in sides] for _ in range(2)]
    progress("queries")
    figures = {"build, s": [min(seconds) for seconds in zip(*builds)],
               **compared_ms(sides, filters)}
    table = Table(f"maintenance_work_mem = 1024MB, {title}", _header(bench))
    for label, (small, large) in figures.items():
        table.add(label, small, large, Check(large / small, at_most=MOST_GROWTH))
    for db, index in sides:
        db.drop([index])
    control = _control(bench, title, filters)
    bench.server.restart()
    return Report([table, control])
