"""Whether the planner's own choice is close to the best plan that can be forced."""
import json
import math
import random
from dataclasses import dataclass
from datetime import date, timedelta
from statistics import geometric_mean, median

from database import BenchError, Database, Index, contenders, index_on
from datasets import FACTS_8, FACTS_10, Bench
from report import Check, Curves, Report, Table, progress
from timing import INDEX_SCAN_ONLY, NO_COUNT_NODE, draw_filters, query_ms, yardstick_filters
from yardstick import BITMAP_ONLY

DEFAULTS = "RESET jit; RESET max_parallel_workers_per_gather; SET work_mem='4MB';"
KEY = index_on("keyed", "btree", ["id"])
EWAH = [index_on("keyed", "ewah", FACTS_10), index_on("keyed", "ewah", ["id"])]
ALL = [KEY, *EWAH]
CLOSE = 1.5
NO_INDEX_SCAN = "SET enable_indexscan=off;"
VISIBLE = {"any index": ALL, "primary key": [KEY], "ewah": EWAH}
SCANS = {"bitmap scan": BITMAP_ONLY + NO_COUNT_NODE, "index scan": INDEX_SCAN_ONLY + NO_COUNT_NODE}
# Hiding an index also saves planning time, so the settings that hide none get the first turn.
FORCED: dict[str, tuple[list[Index], str]] = {
    "sequential scan": (ALL, NO_INDEX_SCAN + "SET enable_bitmapscan=off;" + NO_COUNT_NODE),
    "EwahCount": (ALL, INDEX_SCAN_ONLY + NO_INDEX_SCAN),
    **{f"{scan}, {name}": (indexes, setup) for name, indexes in VISIBLE.items()
       for scan, setup in SCANS.items()},
}


@dataclass
class Case:
    select: str
    filter: str
    rows: int
    chosen: str = ""
    chosen_ms: float = 0
    best: str = "the same"
    best_ms: float = 0

    @property
    def query(self) -> str:
        return f"SELECT {self.select} FROM keyed WHERE {self.filter}"

    @property
    def ratio(self) -> float:
        return self.chosen_ms / self.best_ms


def _filters(db: Database) -> list[str]:
    rng = random.Random(1)
    rows, parts = (int(db.number(f"SELECT max({c}) FROM keyed;")) for c in ("id", "partkey"))

    def equalities(columns: list[str]) -> str:
        return draw_filters(db, "keyed", columns, rng, 1)[0]

    return [
        equalities(["id"]), equalities(["id", "shipmode"]), equalities(["partkey", "shipdate"]),
        *(equalities(rng.sample(FACTS_8, width)) for width in (8, 7, 6, 5, 4, 3, 3, 2, 2)),
        *(equalities([c]) for c in ("partkey", "quantity", "shipmode", "returnflag", "linestatus")),
        *(f"partkey <= {math.ceil(parts * share)}" for share in (1e-4, 1e-3, 0.01, 0.05, 0.3)),
        *(f"shipdate < '{date(1992, 1, 2) + timedelta(days)}'"
          for days in (1, 10, 250, 1800, 2526)),
        *(f"id <= {math.ceil(rows * share)}" for share in (1e-4, 0.01, 0.2)),
        *(f"id <= {math.ceil(rows * share)} AND {equalities(rng.sample(FACTS_8, 3))}"
          for share in (1e-4, 0.01, 0.5)),
    ]


def _plans(db: Database, cases: list[Case], setup: str) -> list[str]:
    text = db.sql(setup + "".join(f"EXPLAIN (COSTS OFF) {case.query};\n\\echo ;\n"
                                  for case in cases))
    return "\n".join(text).split(";")[:-1]


def _scan_name(plan: str) -> str:
    line = next(line for line in plan.splitlines() if " Scan" in line)
    name = line.strip(" ->").split(" on ")[0].split(" using ")[0]
    return name + (", primary key" if KEY.name in plan else "")


def _challenge(db: Database, case: Case, name: str, setup: str) -> None:
    """Time a forced plan, unless one run shows that it is far from the best."""
    try:
        db.sql(f"""{setup} SET statement_timeout = {math.ceil(2 * case.best_ms) + 100};
            EXPLAIN (ANALYZE, TIMING OFF) {case.query};""")
    except BenchError as error:
        if "statement timeout" not in str(error):
            raise
        return
    ms = query_ms(db, [case.query], setup)[0]
    if ms < case.best_ms:
        case.best, case.best_ms = name, ms


def _sweep(db: Database) -> list[Case]:
    db.show(ALL)
    db.sql("".join(f"SELECT pg_prewarm('{index.name}');" for index in ALL))
    filters = _filters(db)
    counts = db.sql("".join(f"SELECT count(*) FROM keyed WHERE {text};" for text in filters))
    cases = [Case(select, text, int(count))
             for select in ("*", "count(*)") for text, count in zip(filters, counts)]
    progress("sweep: the planner's choice")
    seen = set()
    for case, plan in zip(cases, _plans(db, cases, DEFAULTS)):
        case.chosen = _scan_name(plan)
        case.chosen_ms = case.best_ms = query_ms(db, [case.query], DEFAULTS)[0]
        seen.add((case.query, plan))
    for name, (indexes, setup) in FORCED.items():
        progress(f"sweep: {name}")
        db.show(indexes)
        # The cost of a disabled node would otherwise switch JIT on.
        setup = f"{DEFAULTS} SET jit=off; {setup}"
        for case, plan in zip(cases, _plans(db, cases, setup)):
            if (case.query, plan) not in seen:
                seen.add((case.query, plan))
                _challenge(db, case, _scan_name(plan), setup)
    progress("sweep: the planner's choice again, where it lost")
    db.show(ALL)
    for case in cases:
        if case.ratio > 1:
            case.chosen_ms = min(case.chosen_ms, *query_ms(db, [case.query], DEFAULTS))
            if case.ratio <= 1:
                case.best, case.best_ms = "the same", case.chosen_ms
    return cases


def _planning_time(db: Database) -> Table:
    field = contenders("facts", FACTS_8, "no index", "btrees", "gin", "ewah")
    table = Table("Planning time, ms", ["query", *field])
    filters = yardstick_filters(db, "facts", FACTS_8)

    def planning_ms(query: str) -> float:
        lines = db.sql(f"EXPLAIN (SUMMARY, FORMAT JSON) {query};\n\\echo ,\n" * 15)
        return float(median(plan[0]["Planning Time"]
                            for plan in json.loads(f"[{''.join(lines[:-1])}]")))

    for select in ("*", "count(*)"):
        for width in (1, 6):
            ms = []
            for indexes in field.values():
                db.show(indexes)
                ms.append(geometric_mean(planning_ms(f"SELECT {select} FROM facts WHERE {text}")
                                         for text in filters[width][::2]))
            table.add(f"`SELECT {select}`, {width} col", *ms)
    return table


def run(bench: Bench) -> Report:
    planning = _planning_time(bench.facts())
    with bench.copy_of_facts([]) as db:
        db.sql(f"""CREATE TABLE keyed AS SELECT row_number() OVER () AS id, * FROM facts;
            ALTER TABLE keyed ADD CONSTRAINT {KEY.name} PRIMARY KEY (id);
            DROP TABLE facts; VACUUM (FREEZE, ANALYZE) keyed; CHECKPOINT;""")
        cases = _sweep(db)
    close = sum(case.ratio <= CLOSE for case in cases)
    summary = Table("The chosen plan against the best forced plan", ["", "figure"], [
        ["cases", len(cases)],
        [f"% within {CLOSE} times", Check(100 * close / len(cases), at_least=95)],
        ["worst case, chosen / best", max(case.ratio for case in cases)]])
    worst = Table("The worst cases", ["query", "rows", "chosen", "ms", "best", "ms", "ratio"])
    for case in sorted(cases, key=lambda case: -case.ratio)[:max(5, len(cases) - close)]:
        worst.add(f"`{case.query}`", case.rows, case.chosen, case.chosen_ms, case.best,
                  case.best_ms, case.ratio)
    plot = Curves("planner", "The planner's choice, from one row to the whole table",
                  "matching rows", "chosen plan / best forced plan",
                  {f"SELECT {select}": [(max(case.rows, 1), case.ratio)
                                        for case in cases if case.select == select]
                   for select in ("*", "count(*)")}, log_x=True, log_y=True, joined=False)
    return Report([summary, worst, planning], [plot])
