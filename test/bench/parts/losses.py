"""Queries that favour a B-tree made for them."""
import random
from statistics import geometric_mean

from database import index_on
from datasets import FACTS_8, FACTS_10, Bench
from report import Bars, Check, Report, Table
from timing import MOST_TURNS, draw_filters, query_ms

FOUR = ["quantity", "linenumber", "shipmode", "returnflag"]
SIX = [*FOUR, "shipinstruct", "tax"]


def run(bench: Bench) -> Report:
    db = bench.facts()
    rng = random.Random(1)

    def where(columns: list[str], select: str = "*") -> list[str]:
        return [f"SELECT {select} FROM facts WHERE {text}"
                for text in draw_filters(db, "facts", columns, rng, 4)]

    # The queries, the columns of the B-tree, and those of the ewah index.
    cases = {
        "lookup of a unique key": (where(["comment"]), ["comment"], ["comment"]),
        "lookup of 30 rows": (where(["partkey"]), ["partkey"], FACTS_10),
        "ORDER BY ... LIMIT 10":
            (["SELECT * FROM facts ORDER BY shipdate LIMIT 10"], ["shipdate"], FACTS_10),
        "max()": (["SELECT max(shipdate) FROM facts"], ["shipdate"], FACTS_10),
        "tailored B-tree, 4 columns": (where(FOUR), SIX, FACTS_8),
        "tailored B-tree, 6 columns": (where(SIX), SIX, FACTS_8),
        "covered by the B-tree": (where(FOUR[:2], "sum(tax)"), SIX, FACTS_8),
        "one broad predicate": (where(["shipmode"]), ["shipmode"], FACTS_8),
    }
    table = Table("A B-tree made for the query, ms", ["query", "B-tree", "ewah", "B-tree / ewah"])
    ratios = {}
    for label, (queries, btree_columns, ewah_columns) in cases.items():
        indexes = [index_on("facts", "btree", btree_columns),
                   index_on("facts", "ewah", ewah_columns)]
        ms = [float("inf")] * len(indexes)
        for _ in range(MOST_TURNS):
            for side, index in enumerate(indexes):
                db.show([index])
                ms[side] = min(ms[side], geometric_mean(query_ms(db, queries)))
        ratios[label] = ms[0] / ms[1]
        least = {"covered by the B-tree": 0.8}.get(label)
        most = round(10 * ms[0] + 0.2, 3) if label in ("ORDER BY ... LIMIT 10", "max()") else None
        table.add(label, ms[0], Check(ms[1], at_most=most), Check(ratios[label], at_least=least))
    return Report([table], [Bars("losses", "ewah against a B-tree made for the query",
                                 "B-tree time / ewah time", ratios)], page=[])
