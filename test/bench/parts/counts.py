"""GROUP BY from the bitmaps, and counts on a table that VACUUM has not caught up with."""
import random
from statistics import geometric_mean

from database import BenchError, Database, Index, contenders
from datasets import FACTS_8, Bench
from report import Check, Report, Table, progress
from timing import (NO_COUNT_NODE, check_answers, draw_filters, filter_ms, query_ms,
                    yardstick_filters)

FIELD = contenders("facts", FACTS_8)
KEYS = ["shipmode", "returnflag"]


def _group_by(db: Database) -> Table:
    rng = random.Random(1)
    filters = [draw_filters(db, "facts", [column], rng, 1)[0]
               for column in FACTS_8 if column not in KEYS]
    keys = ", ".join(KEYS)
    queries = [f"SELECT {keys}, count(*) FROM facts WHERE {text} GROUP BY {keys}"
               for text in filters]
    plans: dict[str, tuple[list[Index], str]] = {
        "no index": ([], ""), "parallel": ([], "RESET max_parallel_workers_per_gather;"),
        **{name: (indexes, NO_COUNT_NODE) for name, indexes in FIELD.items()},
        "EwahCount": (FIELD["ewah"], "")}
    columns, answers = [], []
    for name, (indexes, setup) in plans.items():
        progress(f"GROUP BY: {name}")
        db.show(indexes)
        columns.append(query_ms(db, queries, setup))
        if name in ("parallel", "EwahCount"):
            answers.append(db.sql(setup + "".join(f"{query} ORDER BY 1, 2;" for query in queries)))
    if answers[0] != answers[1]:
        raise BenchError(f"ewah gives wrong groups for one of {filters}")
    table = Table(f"GROUP BY {keys}, ms", ["filter", *plans, "best ordinary / EwahCount"])
    ratios = [min(ms[:-1]) / ms[-1] for ms in zip(*columns)]
    for text, ms, ratio in zip(filters, zip(*columns), ratios):
        table.add(f"`{text}`", *ms, ratio)
    table.add("geometric mean", *map(geometric_mean, columns),
              Check(geometric_mean(ratios), at_least=100))
    return table


def _after_update(db: Database) -> Table:
    filters = yardstick_filters(db, "facts", FACTS_8)
    db.sql("""SELECT setseed(0.42);
        UPDATE facts SET quantity = 1 + floor(random() * 50) WHERE random() < 0.01;""")
    table = Table("count(*) after updating 1% of the rows, without VACUUM, ms",
                  ["columns", *FIELD, "best rival / ewah", "on the worst filter"])
    for width, texts in filters.items():
        progress(f"counts after the update: {width} col")
        check_answers(db, FIELD["ewah"], texts)
        columns = []
        for indexes in FIELD.values():
            db.show(indexes)
            columns.append(filter_ms(db, "facts", texts, "count"))
        means = [geometric_mean(ms) for ms in columns]
        table.add(width, *means,
                  Check(min(means[:-1]) / means[-1], at_least=3 if width == 2 else 1),
                  min(min(ms[:-1]) / ms[-1] for ms in zip(*columns)))
    return table


def run(bench: Bench) -> Report:
    grouped = _group_by(bench.facts())
    with bench.copy_of_facts([index for indexes in FIELD.values() for index in indexes]) as db:
        return Report([grouped, _after_update(db)])
