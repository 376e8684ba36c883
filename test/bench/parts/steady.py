"""The dashboard in a loop, while another client writes and autovacuum follows the manual."""
import itertools
import random
import re
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from statistics import geometric_mean, median, quantiles

from database import BenchError, Database, Session
from datasets import HERE, Bench
from parts.whole import CONTESTS, MEAN
from report import Check, Curves, Report, Table, progress
from workload import Workload, one_run, read_workload

SECONDS, CLEAN_SECONDS = 600, 20
TRANSACTIONS_A_SECOND, INSERTED, UPDATED = 50, 40, 4
RECENT_ROWS = 20_000
CHECKS = 28
POINTS = 60
WITHOUT_EWAH = """SET LOCAL ewah.enable_aggregate = off; SET LOCAL enable_indexscan = off;
    SET LOCAL enable_bitmapscan = off;"""

# For each query, the second at which each run began and its milliseconds.
Runs = dict[str, list[tuple[float, float]]]


def _manual_settings() -> tuple[str, str]:
    """The table's parameters, and autovacuum_naptime."""
    text = "".join(page.read_text() for page in sorted((HERE.parents[1] / "docs").glob("*.md")))
    found = re.search(r"ALTER TABLE \w+\s+SET \(([^)]*autovacuum_vacuum_insert[^)]*)\)", text)
    naptime = re.search(r"`autovacuum_naptime = (\w+)`", text)
    if not found or not naptime:
        raise BenchError("the manual gives no autovacuum settings for a fact table")
    return " ".join(found[1].split()), naptime[1]


def _write(db: Database, stop: threading.Event) -> float:
    """Copies old rows and updates recent ones. Returns the rows inserted in a second."""
    rng = random.Random(1)
    pages = int(db.number("SELECT pg_relation_size('facts') / 8192;"))
    recent: list[str] = []
    start, inserted = time.monotonic(), 0
    with Session(db) as session:
        for done in itertools.count():
            if stop.wait(max(0, start + done / TRANSACTIONS_A_SECOND - time.monotonic())):
                break
            page = rng.randrange(pages - 2)
            chosen = [recent.pop(rng.randrange(len(recent))) for _ in range(UPDATED) if recent]
            written = session.sql(f"""BEGIN;
                INSERT INTO facts SELECT * FROM facts
                WHERE ctid > '({page},0)' AND ctid < '({page + 2},0)' LIMIT {INSERTED}
                RETURNING ctid;
                UPDATE facts SET quantity = 51 - quantity, price = price + 1
                WHERE ctid = ANY ('{{{",".join(f'"{tid}"' for tid in chosen)}}}') RETURNING ctid;
                COMMIT;""")
            inserted += len(written) - len(chosen)
            recent += written
            del recent[:-RECENT_ROWS]
    return inserted / (time.monotonic() - start)


def _check(session: Session, name: str, query: str) -> None:
    found = session.sql(f"BEGIN ISOLATION LEVEL REPEATABLE READ; {query};")
    if sorted(found) != sorted(session.sql(f"{WITHOUT_EWAH} {query}; COMMIT;")):
        raise BenchError(f"ewah gives a wrong answer for: {name}")


def _read(db: Database, workload: Workload, seconds: float, checks: int) -> Runs:
    runs: Runs = {name: [] for name in workload.queries}
    sampled = itertools.cycle(workload.queries.items())
    warming = "".join(map(one_run, workload.queries.values()))
    with Session(db, warming) as session:
        start, checked = time.monotonic(), 0
        while (now := time.monotonic() - start) < seconds or len(next(iter(runs.values()))) < 2:
            for name, query in workload.queries.items():
                runs[name].append((now, float(session.sql(one_run(query))[0])))
            if (checked + 0.5) * seconds < checks * now:
                _check(session, *next(sampled))
                checked += 1
    return runs


def _percentiles(runs: list[tuple[float, float]]) -> tuple[float, float]:
    ms = [ms for _, ms in runs]
    return median(ms), quantiles(ms, n=100, method="inclusive")[-1] if len(ms) > 1 else ms[0]


def _means(runs: Runs) -> list[float]:
    return [geometric_mean(values) for values in zip(*map(_percentiles, runs.values()))]


def _plot(clean: Runs, changing: Runs, seconds: float) -> Curves:
    series: dict[str, list[tuple[float, float]]] = {"median": [], "99th percentile": []}
    for point in range(POINTS):
        window = {name: [run for run in runs if int(run[0] / seconds * POINTS) == point]
                  for name, runs in changing.items()}
        if all(window.values()):
            for points, ms in zip(series.values(), _means(window)):
                points.append(((point + 0.5) * seconds / POINTS, ms))
    series["median, clean table"] = [(x, _means(clean)[0]) for x in (0, seconds)]
    return Curves("steady", "The dashboard while the table changes", "seconds",
                  "ms, geometric mean of the tiles", series)


def run(bench: Bench) -> Report:
    workload = read_workload("dashboard", bench.only)
    settings, naptime = _manual_settings()
    seconds = SECONDS * min(1, bench.scale)
    with bench.copy_of_facts(workload.ewah) as db:
        db.show(workload.ewah)
        db.sql(f"ALTER TABLE facts SET ({settings});")
        bench.server.restart(autovacuum="on", autovacuum_naptime=naptime)
        db.sql("SELECT pg_prewarm('facts');")
        clean = _read(db, workload, CLEAN_SECONDS * min(1, bench.scale), 0)
        progress(f"writing for {seconds:.0f} s, with {settings}")
        stop = threading.Event()
        with ThreadPoolExecutor() as pool:
            writer = pool.submit(_write, db, stop)
            try:
                changing = _read(db, workload, seconds, CHECKS)
            finally:
                stop.set()
        vacuums = db.number("SELECT pg_stat_get_autovacuum_count('facts'::regclass);")
        bench.server.restart()
    table = Table(f"{seconds:.0f} s at {writer.result():,.0f} inserts a second, with "
                  f"{vacuums:.0f} autovacuums, ms",
                  ["", "median, clean", "changing", "ratio", "99th percentile, clean", "changing",
                   "ratio"])
    for name in changing:
        before, after = _percentiles(clean[name]), _percentiles(changing[name])
        table.add(name, *(ms for old, new in zip(before, after) for ms in (old, new, new / old)))
    table.add(MEAN)
    for old, new, bound in zip(_means(clean), _means(changing), (2, 5)):
        table.rows[-1] += [old, new, Check(new / old, at_most=bound)]
    return Report([table], [_plot(clean, changing, seconds)],
                  page=[Table(table.title, table.header, table.rows[-1:])],
                  overview={CONTESTS["dashboard"].label: {
                      "ewah, while the table changes": _means(changing)[0]}})
