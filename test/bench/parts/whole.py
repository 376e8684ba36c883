"""Whole queries beside PostgreSQL's own plans and DuckDB, and under harder conditions."""
import os
from dataclasses import dataclass
from statistics import geometric_mean
from typing import Callable, Iterable, Optional

from database import BenchError, Database, Index, Session
from datasets import Bench
from memory import peak_megabytes
from report import Check, Report, Table, progress
from workload import (TURNS, Times, Workload, answers, check, improve, one_run, one_turn,
                      read_workload, times)

MEAN = "geometric mean"
MOST_GROWTH = 12

# A plan of PostgreSQL's that takes this many times as long as its other gets no further turn.
HOPELESS = 3


@dataclass
class Target:
    """The least ratio of a rival's time to ours."""
    mean: Optional[float] = None
    each: Optional[float] = None


@dataclass
class Contest:
    label: str
    database: Callable[[Bench], Optional[Database]]
    duckdb: Target
    postgres: Target
    heap_share: Optional[float] = None


CONTESTS = {
    "dashboard": Contest("dashboard tiles", Bench.facts, Target(10, 1.5), Target(), 0.15),
    "lists": Contest("sorted pages and lists", Bench.facts, Target(20, 2), Target(each=0.8)),
    "star": Contest("star joins", Bench.star, Target(4, 1.5), Target(30, 1), 0.333),
    "flights": Contest("tiles on real flights", Bench.flights, Target(3, 0.7), Target()),
    "flight-joins": Contest("joins on real flights", Bench.flights, Target(3), Target())}
# This tile is a best row in disguise, and has the targets of the lists.
BOUNDS = "slider bounds"

# What the rivals have done in this run, by workload.
_answers: dict[str, dict[str, list[str]]] = {}
_duckdb_ms: dict[str, Times] = {}


def _expected(db: Database, workload: Workload) -> dict[str, list[str]]:
    if workload.name not in _answers:
        _answers[workload.name] = answers(db, workload, [])
    return _answers[workload.name]


def _duckdb_turn(bench: Bench, db: Database, workload: Workload) -> None:
    figures = dict(zip(workload.queries, bench.duck.measure(
        db, workload.tables, list(workload.queries.values()))))
    for name, rows in _expected(db, workload).items():
        if figures[name]["rows"] != len(rows):
            raise BenchError(f"DuckDB returns another number of rows for: {name}")
    improve(_duckdb_ms.setdefault(workload.name, {}),
            {name: figure["ms"] for name, figure in figures.items()})


def _duckdb(bench: Bench, db: Database, workload: Workload) -> Times:
    if workload.name not in _duckdb_ms:
        for _ in range(TURNS):
            _duckdb_turn(bench, db, workload)
    return _duckdb_ms[workload.name]


def _take_turns(bench: Bench, db: Database, workload: Workload) -> tuple[Times, Times, Times]:
    """The times with ewah, with no index and with B-trees. DuckDB has its turns too."""
    ewah: Times = {}
    plain: Times = {}
    btrees: Times = {}
    none: list[Index] = []
    for turn in range(TURNS):
        progress(f"{workload.name}: turn {turn + 1}")
        improve(ewah, one_turn(db, workload.queries, workload.ewah))
        for own, other, indexes in ((plain, btrees, none), (btrees, plain, workload.btrees)):
            improve(own, one_turn(db, {name: query for name, query in workload.queries.items()
                                       if turn == 0 or own[name] < HOPELESS * other[name]},
                                  indexes))
        _duckdb_turn(bench, db, workload)
    return ewah, plain, btrees


def _table(title: str, columns: dict[str, Times], targets: dict[str, Target]) -> Table:
    """Each contender's times, and the ratios to ewah's of those that have a target."""
    table = Table(f"{title}, ms", ["query", *columns, *(f"{name} / ewah" for name in targets)])
    for query in [*columns["ewah"], MEAN]:
        row = {name: geometric_mean(ms.values()) if query == MEAN else ms[query]
               for name, ms in columns.items()}
        table.add(query, *row.values(), *(
            Check(row[name] / row["ewah"], at_least=target.mean if query == MEAN else target.each)
            for name, target in targets.items()))
    return table


def _contest(bench: Bench, name: str) -> Report:
    contest, workload = CONTESTS[name], read_workload(name, bench.only)
    if (db := contest.database(bench)) is None:
        return Report()
    check(db, workload, _expected(db, workload))
    ewah, plain, btrees = _take_turns(bench, db, workload)
    best = {query: min(plain[query], btrees[query]) for query in ewah}
    columns = {"PostgreSQL": best, "DuckDB": _duckdb(bench, db, workload), "ewah": ewah}
    targets = {"PostgreSQL": contest.postgres, "DuckDB": contest.duckdb}
    title = f"{contest.label.capitalize()}, DuckDB {bench.duck.version()}"
    heap = sum(db.number(f"SELECT pg_relation_size('{table}');") for table in workload.tables)
    size = db.size(workload.ewah)
    tables = [_table(title, {"no index": plain, "B-trees": btrees, **columns}, targets),
              Table("Size, MB", ["heap", "B-trees", "ewah", "ewah / heap"],
                    [[heap / 1e6, db.size(workload.btrees) / 1e6, size / 1e6,
                      Check(size / heap, at_most=contest.heap_share)]])]
    if BOUNDS in ewah:
        tables.append(_table(f"`{BOUNDS}` as a list",
                             {rival: {BOUNDS: ms[BOUNDS]} for rival, ms in columns.items()},
                             {"PostgreSQL": CONTESTS["lists"].postgres,
                              "DuckDB": CONTESTS["lists"].duckdb}))
    shown = _table(title, columns, targets)
    worst = min(ewah, key=lambda query: columns["DuckDB"][query] / ewah[query])
    shown.rows = [shown.rows[-1], [f"worst: {worst}", *shown.rows[list(ewah).index(worst)][1:]]]
    return Report(tables, page=[shown, *tables[1:2] * bool(contest.heap_share)], overview={
        contest.label: {rival: geometric_mean(ms.values()) for rival, ms in columns.items()}})


def dashboard(bench: Bench) -> Report:
    return _contest(bench, "dashboard")


def lists(bench: Bench) -> Report:
    return _contest(bench, "lists")


def star(bench: Bench) -> Report:
    return _contest(bench, "star")


def flights(bench: Bench) -> Report:
    return _contest(bench, "flights")


def flight_joins(bench: Bench) -> Report:
    return _contest(bench, "flight-joins")


def _means(tables: list[Table]) -> Report:
    return Report(tables, page=[Table(t.title, ["", *t.header[1:]], t.rows[-1:]) for t in tables])


def defaults(bench: Bench) -> Report:
    """DuckDB keeps all its memory. Each index is built with the server's default too."""
    tables = []
    for name in ("dashboard", "flights"):
        contest, workload = CONTESTS[name], read_workload(name, bench.only)
        if (db := contest.database(bench)) is None:
            continue
        duckdb = _duckdb(bench, db, workload)
        workload.ewah = [Index(index.table, f"{index.definition} WITH (k = auto)")
                         for index in workload.ewah]
        bench.server.restart(shared_buffers="128MB", work_mem="4MB", maintenance_work_mem="64MB")
        check(db, workload, _expected(db, workload))
        ewah, = times(db, workload, workload.ewah)
        db.drop(workload.ewah)
        bench.server.restart()
        half = Target(*((ratio or 0) / 2 for ratio in (contest.duckdb.mean, contest.duckdb.each)))
        tables.append(_table(f"{contest.label.capitalize()} at default memory settings",
                             {"DuckDB": duckdb, "ewah": ewah}, {"DuckDB": half}))
    return _means(tables)


def _cold_ms(bench: Bench, db: Database, query: str) -> float:
    """One run, after a restart and with the database's files out of the system's cache."""
    oid = db.sql("SELECT oid FROM pg_database WHERE datname = current_database();")[0]
    files = list((bench.server.data / "base" / oid).iterdir())
    bench.server.restart()
    with Session(db, "SET max_parallel_workers_per_gather=1;") as session:
        for path in files:
            with path.open("rb") as file:
                os.fsync(file.fileno())
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        return float(session.sql(one_run(query))[0])


def cold(bench: Bench) -> Report:
    db, workload = bench.facts(), read_workload("dashboard", bench.only)
    columns = {}
    for name in ("no index", "ewah"):
        db.show(workload.ewah if name == "ewah" else [])
        columns[name] = {label: _cold_ms(bench, db, query)
                         for label, query in workload.queries.items()}
    return _means([_table("Dashboard tiles with nothing cached", columns, {"no index": Target(5)})])


def _query_megabytes(db: Database, queries: Iterable[str]) -> int:
    """The most private memory that a new backend has while it runs the queries."""
    return round(peak_megabytes(db, "SET max_parallel_workers_per_gather=0; SET jit=off",
                                [one_run(query) for query in queries]))


def _growth(bench: Bench, name: str, database: Callable[[int], Database]) -> Report:
    workload = read_workload(name, bench.only)
    databases = [database(multiple) for multiple in (1, 10)]
    figures: list[Times] = [{} for _ in databases]
    megabytes = []
    each = Table("Peak private memory of each query alone, MB", ["query", "1 ×", "10 ×"],
                 [[label] for label in workload.queries])
    for db in databases:
        db.show(workload.ewah)
    for _ in range(TURNS):
        for best, db in zip(figures, databases):
            improve(best, one_turn(db, workload.queries, workload.ewah))
    for db in databases:
        megabytes.append(_query_megabytes(db, workload.queries.values()))
        for row, query in zip(each.rows, workload.queries.values()):
            row.append(_query_megabytes(db, [query]))
    first = dict(list(workload.queries.items())[:1])
    sample = Workload(name, workload.tables, workload.ewah, [], first, {})
    check(db, sample, answers(db, sample, []))
    db.drop(workload.ewah)
    small, large = ({**ms, MEAN: geometric_mean(ms.values())} for ms in figures)
    table = Table(f"{CONTESTS[name].label.capitalize()} on ten times the rows, ms",
                  ["query", "1 ×", "10 ×", "growth"],
                  [[query, ms, large[query], Check(large[query] / ms, at_most=MOST_GROWTH)]
                   for query, ms in small.items()])
    table.add("peak private memory, MB", *megabytes,
              Check(megabytes[1] / megabytes[0], at_most=1 if name == "dashboard" else None))
    return Report([table, each],
                  page=[Table(table.title, ["", *table.header[1:]], table.rows[-2:])])


def dashboard_growth(bench: Bench) -> Report:
    return _growth(bench, "dashboard", bench.facts)


def star_growth(bench: Bench) -> Report:
    return _growth(bench, "star", bench.star)


def prepare(bench: Bench, parts: list[str]) -> None:
    """The work of these parts that is not timed, and that outlasts a run."""
    for name, contest in CONTESTS.items():
        if name in parts and (db := contest.database(bench)):
            workload = read_workload(name)
            db.build(workload.btrees)
            bench.duck.load(db, workload.tables)
    if {"live", "fetches"} & set(parts):
        bench.released_library()
    if "dashboard-10x" in parts:
        bench.facts(10)
    if "star-10x" in parts:
        bench.star(10)
