"""The paper's experiments: size and query time by k, row order and column order."""
import random
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from statistics import fmean

from database import Database, Index, index_on
from datasets import CENSUS_4, FOURGRAMS, Bench
from report import Curves, Report, Table, progress
from timing import query_ms
from yardstick import quote

ROW_ORDERS = ["none", "alpha_lex", "gray_lex", "gray_frequency", "frequent_component", "gray_code"]
KS = (1, 2, 3, 4)
VALUES_PER_COLUMN = 20


@dataclass
class Result:
    words: int
    bytes: float
    column_ms: list[float]


def _variants(table: str, columns: list[str], k: int) -> dict[str, Index]:
    def index(keys: list[str], row_order: str, column_order: str) -> Index:
        return index_on(table, "ewah", keys, k=k, row_order=row_order, column_order=column_order)

    return {**{order: index(columns, order, "declared") for order in ROW_ORDERS},
            "gray_lex, columns reversed": index(columns[::-1], "gray_lex", "declared"),
            "gray_lex, columns by density": index(columns, "gray_lex", "density"),
            "gray_lex, columns auto": index(columns, "gray_lex", "auto")}


def _queries(db: Database, table: str, column: str) -> list[str]:
    values = db.sql(f"SELECT {column} FROM {table} GROUP BY 1 ORDER BY 1;")
    # LIMIT spares the heap. The index scan, which is what is timed, still finds every row.
    return [f"SELECT * FROM {table} WHERE {column} = {quote(value)} LIMIT 1"
            for value in random.Random(1).choices(values, k=VALUES_PER_COLUMN)]


def _measure(db: Database, indexes: dict[str, Index],
             queries: list[list[str]]) -> dict[str, Result]:
    db.drop(list(indexes.values()))
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(db.sql, (f"{index.create};" for index in indexes.values())))
    db.sql("CHECKPOINT;")
    results = {}
    for label, index in indexes.items():
        db.show([index])
        results[label] = Result(
            int(db.number(f"SELECT sum(words) FROM ewah_column_info('{index.name}');")),
            db.segment_bytes(index), [fmean(query_ms(db, q, index_only=True)) for q in queries])
    db.drop(list(indexes.values()))
    return results


def _study(db: Database, name: str, table: str, columns: list[str]) -> Report:
    rows = db.number(f"SELECT count(*) FROM {table};")
    queries = [_queries(db, table, column) for column in columns]
    results = {}
    for k in KS:
        progress(f"{name}: k = {k}")
        results[k] = _measure(db, _variants(table, columns, k), queries)
    default = _measure(db, {"auto": index_on(table, "ewah", columns)}, queries)

    details = Table(f"{name}, {rows:,.0f} rows", ["k", "order", "words", "bytes/row",
                                                  *(f"{column}, ms" for column in columns)])
    for k_label, by_order in [*((str(k), results[k]) for k in KS), ("auto", default)]:
        for label, result in by_order.items():
            details.add(k_label, label, result.words, result.bytes / rows, *result.column_ms)
    gains = Table(f"{name}, shuffled / sorted by gray_lex",
                  ["k", "words", "bytes in all", *(f"{column}, time" for column in columns)])
    for k in KS:
        shuffled, ordered = results[k]["none"], results[k]["gray_lex"]
        gains.add(k, shuffled.words / ordered.words, shuffled.bytes / ordered.bytes,
                  *(a / b for a, b in zip(shuffled.column_ms, ordered.column_ms)))
    return Report([gains, details], [
        Curves(f"{name.lower()}-size", f"{name}: size by k and row order", "k",
               "bytes per row, row map included",
               {order: [(k, results[k][order].bytes / rows) for k in KS] for order in ROW_ORDERS}),
        Curves(f"{name.lower()}-time", f"{name}: equality queries by k and row order", "k",
               "mean index ms", {order: [(k, fmean(results[k][order].column_ms)) for k in KS]
                                 for order in ROW_ORDERS}, log_y=True)])


def run(bench: Bench) -> Report:
    studies = [_study(bench.fourgrams(), "KJV-4grams", "fourgrams", FOURGRAMS)]
    if (census := bench.census()) is not None:
        studies.append(_study(census, "Census-Income", "census_shuffled", CENSUS_4))
    return Report([table for study in studies for table in study.tables],
                  [plot for study in studies for plot in study.plots],
                  page=[study.tables[0] for study in studies])
