"""Queries after each of a series of changes, with no VACUUM between them."""
from database import Database
from datasets import RELEASE, Bench
from report import Check, Report, Table, progress
from workload import Times, Workload, answers, best_ms, check, one_run, read_workload, times

CONNECTIONS = 3


def _first_ms(databases: list[Database], query: str) -> list[float]:
    """The first run on a new connection, at its best, in databases that take turns."""
    turns = [[db.number(one_run(query)) for db in databases] for _ in range(CONNECTIONS)]
    return [min(ms) for ms in zip(*turns)]


def _after_change(db: Database, released: Database, workload: Workload, clean: Times,
                  scan_ms: float, change: str) -> tuple[Table, float, Times]:
    share = db.number("SELECT avg((NOT all_visible)::int) FROM pg_visibility_map('facts');")
    table = Table(f"After: {change}; {share:.3%} of the pages are not all-visible, ms",
                  ["query", "clean", "now", "allowance", "now / allowance", "first run",
                   f"first run of {RELEASE}", "ratio of first runs"])
    first = {name: _first_ms([db, released], query) for name, query in workload.queries.items()}
    now, = times(db, workload, workload.ewah)
    check(db, workload, answers(db, workload, []))
    for name, (ours, theirs) in first.items():
        allowance = 1.25 * clean[name] + 0.2 + share * scan_ms / 3
        table.add(name, clean[name], now[name], allowance, Check(now[name] / allowance, at_most=1),
                  ours, theirs, Check(ours / theirs, at_most=1))
    return table, share, now


def run(bench: Bench) -> Report:
    workload = read_workload("live", bench.only)
    with bench.released_facts() as released, bench.copy_of_facts([]) as db:
        released.sql(f"{workload.ewah[0].create.partition(' INCLUDE')[0]};")
        db.sql("CREATE EXTENSION pg_visibility;")
        scan_ms = best_ms(db, "SELECT count(*) FROM facts", workers=(0,))
        clean, = times(db, workload, workload.ewah)
        tables = []
        shown = Table("Changes, one on top of the other and with no VACUUM, ms",
                      ["after", "% of pages changed", *clean], [["the build", 0, *clean.values()]])
        for change, statement in workload.changes.items():
            progress(change)
            for database in (db, released):
                database.sql(f"{statement};")
            table, share, now = _after_change(db, released, workload, clean, scan_ms, change)
            tables.append(table)
            shown.add(change, 100 * share, *now.values())
    return Report(tables, page=[shown])
