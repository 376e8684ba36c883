"""A file of workloads/: whole queries, their indexes, and how they are timed and checked."""
import re
from dataclasses import dataclass
from pathlib import Path

from database import BenchError, Database, Index, index_on
from yardstick import quote

TIMER = """
CREATE OR REPLACE FUNCTION workload_ms(q text, runs int DEFAULT 9) RETURNS float8
LANGUAGE plpgsql AS $$
DECLARE p jsonb; best float8 := 'infinity'; spent float8 := 0; ms float8;
BEGIN
  FOR i IN 1..runs LOOP
    EXECUTE 'EXPLAIN (ANALYZE, TIMING off, FORMAT JSON) ' || q INTO p;
    ms := (p->0->>'Planning Time')::float8 + (p->0->>'Execution Time')::float8;
    best := least(best, ms);
    spent := spent + ms;
    EXIT WHEN i >= 2 AND spent > 500;
  END LOOP;
  RETURN best;
END $$;
"""

# A shared machine has slow spells, which last for seconds. So contenders take turns.
TURNS = 3

# Milliseconds by the name of the query.
Times = dict[str, float]


@dataclass
class Workload:
    name: str
    tables: list[str]
    ewah: list[Index]
    btrees: list[Index]
    queries: dict[str, str]
    changes: dict[str, str]


def read_workload(name: str, only: str = "") -> Workload:
    text = (Path(__file__).with_name("workloads") / f"{name}.sql").read_text()

    def lines(label: str) -> list[str]:
        return re.findall(rf"^-- {label}: (.*)", text, re.M)

    def blocks(label: str) -> dict[str, str]:
        return dict(re.findall(rf"^-- {label}: ([^\n]*)\n(.*?);$", text, re.M | re.S))

    queries = {name: query for name, query in blocks("query").items() if re.search(only, name)}
    if not queries:
        raise BenchError(f"no query's name matches {only}")
    return Workload(name, lines("tables")[0].split(),
                    [Index(*line.split(" ", 1)) for line in lines("ewah")],
                    [index_on(table, "btree", [column])
                     for table, *columns in map(str.split, lines("btrees")) for column in columns],
                    queries, blocks("change"))


def one_run(query: str) -> str:
    """The statement that gives the time of a single run."""
    return f"SELECT workload_ms({quote(query)}, 1);"


def best_ms(db: Database, query: str, workers: tuple[int, ...] = (0, 1)) -> float:
    """The best time with and without a parallel worker: starting one is dear on some machines."""
    return min(map(float, db.sql("".join(
        f"SET max_parallel_workers_per_gather={n}; SELECT workload_ms({quote(query)});"
        for n in workers))))


def improve(best: Times, latest: Times) -> None:
    best.update({name: min(ms, best.get(name, ms)) for name, ms in latest.items()})


def one_turn(db: Database, queries: dict[str, str], indexes: list[Index]) -> Times:
    db.show(indexes)
    return {name: best_ms(db, query) for name, query in queries.items()}


def times(db: Database, workload: Workload, *sides: list[Index]) -> list[Times]:
    """The best of all turns, for each set of indexes."""
    figures: list[Times] = [{} for _ in sides]
    for _ in range(TURNS):
        for best, indexes in zip(figures, sides):
            improve(best, one_turn(db, workload.queries, indexes))
    return figures


def answers(db: Database, workload: Workload, indexes: list[Index]) -> dict[str, list[str]]:
    db.show(indexes)
    return {name: sorted(db.sql(f"SET max_parallel_workers_per_gather=1; {query};"))
            for name, query in workload.queries.items()}


def check(db: Database, workload: Workload, expected: dict[str, list[str]]) -> None:
    for name, rows in answers(db, workload, workload.ewah).items():
        if rows != expected[name]:
            raise BenchError(f"ewah gives a wrong answer for: {name}")
