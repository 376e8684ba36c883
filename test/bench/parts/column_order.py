"""column_order = auto against all 24 orders of four columns."""
from concurrent.futures import ThreadPoolExecutor
from itertools import permutations

from database import Database, Index, index_on
from datasets import CENSUS_4, FACTS_4D, Bench
from report import Check, Report, Table, progress


def _compare(db: Database, table: str, columns: list[str]) -> Table:
    def size(index: Index) -> float:
        # The transaction ends with the session, and takes the index with it.
        return db.segment_bytes(index, f"BEGIN; {index.create};")

    result = Table(f"{table}, bytes in all", ["k", "best order", "best", "worst / best",
                                              "density / best", "auto / best"])
    for k in (1, 2, 3, 4):
        progress(f"{table}: 26 builds at k = {k}")
        orders = [list(order) for order in permutations(columns)]
        choices = [*((order, "declared") for order in orders),
                   (columns, "density"), (columns, "auto")]
        with ThreadPoolExecutor(2) as pool:
            *sizes, density, auto = pool.map(size, [
                index_on(table, "ewah", order, k=k, row_order="gray_lex", column_order=choice)
                for order, choice in choices])
        best = min(sizes)
        result.add(k, ", ".join(orders[sizes.index(best)]), best, max(sizes) / best,
                   density / best, Check(auto / best, at_most=1.03))
    return result


def run(bench: Bench) -> Report:
    report = Report([_compare(bench.facts(), "facts", FACTS_4D)])
    if (census := bench.census()) is not None:
        report.tables.append(_compare(census, "census_income", CENSUS_4))
    return report
