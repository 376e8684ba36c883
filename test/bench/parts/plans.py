"""Whether the index makes any query slower: random queries, with it and with it hidden."""
import json
import re
from dataclasses import dataclass
from statistics import geometric_mean
from typing import Iterator

from database import BenchError, Database, Session
from datasets import Bench
from random_queries import SHAPES, random_query
from random_tables import ROWS, RandomTable, random_table
from report import Check, Curves, Report, Table, progress
from yardstick import quote

QUERIES_FOR_EACH_TABLE = 100
CLOSE, FAR, SLACK_MS = 1.5, 3, 1
MOST_TURNS = 6
TIMEOUT_MS = 3000
TIMER = """
CREATE OR REPLACE FUNCTION measured(query text) RETURNS jsonb LANGUAGE plpgsql AS $$
DECLARE plan jsonb;
BEGIN
  EXECUTE 'EXPLAIN (ANALYZE, TIMING off, FORMAT JSON) ' || query INTO plan;
  plan := plan->0;
  RETURN jsonb_build_array((plan->'Planning Time')::float8 + (plan->'Execution Time')::float8,
                           plan->'Plan'->'Actual Rows');
EXCEPTION WHEN query_canceled THEN
  RETURN jsonb_build_array(extract(epoch FROM current_setting('statement_timeout')::interval)
                           * 1000, -1);
END $$;"""
# Only the transaction that does this sees the indexes as invalid.
HIDE = """BEGIN; UPDATE pg_index SET indisvalid = false FROM pg_class c, pg_am a
    WHERE c.oid = indexrelid AND a.oid = relam AND amname = 'ewah';"""


@dataclass
class Case:
    name: str
    shape: str
    query: str
    shown_ms: float = float("inf")
    hidden_ms: float = float("inf")

    @property
    def ratio(self) -> float:
        """The multiple of the time without the index, beyond the slack that every query has."""
        return (self.shown_ms - SLACK_MS) / self.hidden_ms


def _take_turn(case: Case, shown: Session, hidden: Session) -> None:
    (hidden_ms, expected), (shown_ms, rows) = (
        json.loads(session.sql(f"SELECT measured({quote(case.query)});")[0])
        for session in (hidden, shown))
    if rows != expected and min(rows, expected) >= 0:
        raise BenchError(f"{case.name} gives {rows} rows for {expected}: {case.query}")
    case.shown_ms, case.hidden_ms = min(case.shown_ms, shown_ms), min(case.hidden_ms, hidden_ms)


def _time(case: Case, shown: Session, hidden: Session) -> None:
    """One turn settles a clear win. A loss is believed only after all of them."""
    for turn in range(MOST_TURNS):
        _take_turn(case, shown, hidden)
        if case.shown_ms / case.hidden_ms < 0.4 or turn > 0 and case.ratio <= CLOSE:
            return


def _abridged(plan: list[str]) -> Iterator[str]:
    """A plan without the scans of any partition but the first two."""
    hidden_below = None
    for line in plan:
        depth = len(line) - len(line.lstrip())
        if hidden_below is None or depth <= hidden_below:
            hidden_below = depth if re.search(r" on t\d+_\d+_([2-9]|\d\d) ", line) else None
        if hidden_below is None:
            yield line


def _print(case: Case, table: RandomTable, shown: Session, hidden: Session) -> None:
    print(f"\n{case.name}: {case.shown_ms:.2f} ms with the index, {case.hidden_ms:.2f} without",
          "; ".join(table.traits), f"{case.query};", sep="\n")
    for session, ms in ((shown, case.shown_ms), (hidden, case.hidden_ms)):
        options = f"ANALYZE {ms < TIMEOUT_MS / 2}, TIMING off"
        plan = session.sql(f"EXPLAIN ({options}) {case.query};")
        print("", *_abridged(plan), sep="\n    ", flush=True)


def _run_table(db: Database, table: RandomTable, cases: list[Case]) -> None:
    progress(f"{len(cases)} queries on {table.name}")
    db.sql(table.script)
    settings = f"""RESET max_parallel_workers_per_gather; SET work_mem = '{table.work_mem}';
        SET statement_timeout = {TIMEOUT_MS};"""
    with Session(db, settings) as shown, Session(db, HIDE + settings) as hidden:
        for case in cases:
            _time(case, shown, hidden)
        # A disturbance of the machine is unlikely to last until the end of the table.
        for case in cases:
            if case.ratio > CLOSE:
                _time(case, shown, hidden)
            if case.ratio > CLOSE or len(cases) == 1:
                _print(case, table, shown, hidden)


def _summary(cases: list[Case]) -> Table:
    table = Table("Random queries, with the index and with it hidden",
                  ["shape", "queries", "times faster, geometric mean",
                   f"% within {CLOSE} times plus {SLACK_MS} ms", "worst, times slower"])
    for shape in [*SHAPES, "all"]:
        if chosen := [case for case in cases if shape in (case.shape, "all")]:
            close = 100 * sum(case.ratio <= CLOSE for case in chosen) / len(chosen)
            worst = max(case.ratio for case in chosen)
            table.add(shape, len(chosen), geometric_mean(c.hidden_ms / c.shown_ms for c in chosen),
                      Check(close, at_least=99 if shape == "all" else None),
                      Check(worst, at_most=FAR if shape == "all" else None))
    return table


def run(bench: Bench) -> Report:
    db = bench.empty("plans")
    db.sql(TIMER)
    cases = []
    for number in range(len(ROWS)):
        table = random_table(bench.seed, number, bench.scale)
        queries = [random_query(table, i) for i in range(QUERIES_FOR_EACH_TABLE)]
        drawn = [Case(f"t{number}.q{i}.{shape}", shape, query)
                 for i, (shape, query) in enumerate(queries)]
        if chosen := [case for case in drawn if re.search(bench.only, case.name)]:
            _run_table(db, table, chosen)
            cases += chosen
    if not cases:
        raise BenchError(f"no query's name matches {bench.only}")
    offenders = Table(f"Offenders, which `--seed {bench.seed} --only NAME plans` replays",
                      ["name", "ms with the index", "ms without"],
                      [[case.name, case.shown_ms, case.hidden_ms]
                       for case in sorted(cases, key=lambda c: -c.ratio) if case.ratio > CLOSE])
    plot = Curves("plans", f"{len(cases):,} random queries", "ms without the index",
                  "time with the index / without",
                  {"a query": [(case.hidden_ms, case.shown_ms / case.hidden_ms) for case in cases]},
                  log_x=True, log_y=True, joined=False)
    summary = _summary(cases)
    return Report([summary, offenders], [plot],
                  page=[Table(summary.title, summary.header[1:], [summary.rows[-1][1:]])])
