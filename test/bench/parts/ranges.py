"""Ranges and long lists, combined with equalities."""
import random
from datetime import date, timedelta
from statistics import geometric_mean

from database import Database, contenders
from datasets import FACTS_8, FACTS_10, Bench
from report import Check, Report, Table
from timing import check_answers, draw_filters, filter_ms
from yardstick import quote

DRAWS = 6


def _cases(db: Database, listed: list[str]) -> dict[str, list[str]]:
    rng = random.Random(1)

    def equalities(count: int) -> str:
        return draw_filters(db, "facts", rng.sample(FACTS_8, count), rng, 1)[0]

    def period(days: int) -> str:
        first = date(1992, 1, 2) + timedelta(rng.randrange(2526 - days))
        return f"shipdate >= '{first}' AND shipdate < '{first + timedelta(days)}'"

    cases = {f"one {name} of `shipdate`, two equalities":
             [f"{period(days)} AND {equalities(2)}" for _ in range(DRAWS)]
             for name, days in (("month", 30), ("year", 365))}
    for column in listed:
        values = [quote(v) for v in db.sql(f"SELECT {column} FROM facts GROUP BY 1 ORDER BY 1;")]
        cases[f"100 values of `{column}`, one equality"] = [
            f"{column} IN ({', '.join(rng.sample(values, 100))}) AND {equalities(1)}"
            for _ in range(DRAWS)]
    return cases


def _compare(db: Database, title: str, columns: list[str]) -> Table:
    field = contenders("facts", columns, "btrees", "gin", "ewah")
    table = Table(f"Index ms, {title}", ["filter", *field, "best rival / ewah"])
    for label, filters in _cases(db, columns[len(FACTS_8):]).items():
        check_answers(db, field["ewah"], filters)
        ms = []
        for indexes in field.values():
            db.show(indexes)
            ms.append(geometric_mean(filter_ms(db, "facts", filters, "index")))
        table.add(label, *ms, Check(min(ms[:-1]) / ms[-1], at_least=3))
    return table


def run(bench: Bench) -> Report:
    db = bench.facts()
    return Report([_compare(db, "with `shipdate` as a ninth column", FACTS_10[:-1]),
                   _compare(db, "with `partkey` as a tenth", FACTS_10)])
