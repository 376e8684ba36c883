"""How soon a scan under LIMIT returns its first row."""
from statistics import geometric_mean

from database import contenders
from datasets import FACTS_8, Bench
from report import Report, Table
from timing import INDEX_SCAN_ONLY, query_ms, yardstick_filters
from yardstick import BITMAP_ONLY


def run(bench: Bench) -> Report:
    db = bench.facts()
    field = contenders("facts", FACTS_8)
    plans = {**{name: (indexes, "") for name, indexes in field.items()},
             "ewah, index scan": (field["ewah"], INDEX_SCAN_ONLY),
             "ewah, bitmap scan": (field["ewah"], BITMAP_ONLY)}
    table = Table("SELECT * ... LIMIT 1, ms", ["columns", *plans])
    for width, filters in yardstick_filters(db, "facts", FACTS_8).items():
        queries = [f"SELECT * FROM facts WHERE {text} LIMIT 1" for text in filters]
        ms = []
        for indexes, setup in plans.values():
            db.show(indexes)
            ms.append(geometric_mean(query_ms(db, queries, setup)))
        table.add(width, *ms)
    return Report([table])
