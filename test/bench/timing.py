"""The yardstick's filters and its way of timing a query, for the other parts."""
import os
import random
import time
from statistics import geometric_mean
from typing import Iterable

import yardstick
from database import BenchError, Database, Index
from yardstick import BITMAP_ONLY, quote

WIDTHS = (1, 2, 4, 6)
KINDS = ("index", "rows", "count")
INDEX_SCAN_ONLY = "SET enable_seqscan=off; SET enable_bitmapscan=off;"
NO_COUNT_NODE = "SET ewah.enable_count=off; SET ewah.enable_aggregate=off;"
MOST_TURNS = 5
SECONDS_FOR_TURNS = 10

# Filters by the number of columns that they name.
Filters = dict[int, list[str]]


def draw_filters(db: Database, table: str, columns: list[str], rng: random.Random,
                 count: int) -> list[str]:
    os.environ["PGDATABASE"] = db.name
    return yardstick.draw_filters(table, columns, rng, count)


def yardstick_filters(db: Database, table: str, columns: list[str], seed: int = 1) -> Filters:
    """The filters that the yardstick draws by default."""
    rng = random.Random(seed)
    widths = WIDTHS if len(columns) >= max(WIDTHS) else WIDTHS[:2]
    return {width: [text for _ in range(4)
                    for text in draw_filters(db, table, rng.sample(columns, width), rng, 2)]
            for width in widths}


def query_ms(db: Database, queries: list[str], setup: str = "",
             index_only: bool = False) -> list[float]:
    """Each query's best run: planning and execution, or the node under the Bitmap Heap Scan."""
    lines = db.sql(setup + (BITMAP_ONLY if index_only else "") + "".join(
        f"SELECT yardstick_ms({quote(query)}, {index_only});" for query in queries))
    if "" in lines:
        raise BenchError(f"no bitmap scan for: {queries[lines.index('')]}")
    return [float(line) for line in lines]


def filter_ms(db: Database, table: str, filters: list[str], kind: str) -> list[float]:
    select = "count(*)" if kind == "count" else "*"
    return query_ms(db, [f"SELECT {select} FROM {table} WHERE {text}" for text in filters],
                    index_only=kind == "index")


def workload_ms(db: Database, index: Index, filters: Filters) -> dict[str, float]:
    """The yardstick's rows of query times, for one index."""
    db.show([index])
    return {f"{kind} ms, {width} col": geometric_mean(filter_ms(db, index.table, texts, kind))
            for kind in KINDS for width, texts in filters.items()}


def compared_ms(sides: list[tuple[Database, Index]], filters: Filters,
                kinds: Iterable[str] = KINDS) -> dict[str, list[float]]:
    """The same rows for several indexes, which take turns so that a slow spell hits them alike."""
    figures = {}
    for kind in kinds:
        for width, texts in filters.items():
            best = [[float("inf")] * len(texts) for _ in sides]
            deadline = time.monotonic() + SECONDS_FOR_TURNS
            for _ in range(MOST_TURNS):
                for ms, (db, index) in zip(best, sides):
                    db.show([index])
                    ms[:] = [min(pair) for pair in zip(ms, filter_ms(db, index.table, texts, kind))]
                if time.monotonic() > deadline:
                    break
            figures[f"{kind} ms, {width} col"] = [geometric_mean(ms) for ms in best]
    return figures


def check_answers(db: Database, indexes: list[Index], filters: list[str]) -> None:
    """Raise an error unless the indexes give the rows and counts of a sequential scan."""
    table = indexes[0].table
    aggregates = ("sum(hashtid(ctid))", "count(*)")
    db.show([])
    expected = db.sql("SELECT " + ", ".join(
        f"{aggregate} FILTER (WHERE {text})" for text in filters for aggregate in aggregates)
        + f" FROM {table};")[0].split("|")
    db.show(indexes)
    found = db.sql("SET enable_seqscan=off;" + "".join(
        f"SELECT {aggregate} FROM {table} WHERE {text};"
        for text in filters for aggregate in aggregates))
    if found != expected:
        raise BenchError(f"ewah gives a wrong answer for one of {filters}")
