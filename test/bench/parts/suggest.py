"""The index that ewah_suggest gives, against the one written for each workload."""
from statistics import geometric_mean

from database import Database, Index, index_on
from datasets import CENSUS_12, Bench
from parts.whole import CONTESTS
from report import Check, Report, Table
from timing import yardstick_filters
from workload import Workload, read_workload, times


def _suggested(db: Database, table: str) -> Index:
    statement = " ".join(db.sql(f"SELECT ewah_suggest('{table}');")).rstrip(";")
    return Index(table, statement[statement.index("USING ewah"):])


def _census(db: Database) -> Workload:
    """The yardstick's filters."""
    filters = yardstick_filters(db, "census_income", CENSUS_12)
    queries = [f"SELECT {select} FROM census_income WHERE {text}"
               for texts in filters.values() for text in texts[::2] for select in ("*", "count(*)")]
    return Workload("census", [], [index_on("census_income", "ewah", CENSUS_12)], [],
                    {query: query for query in queries}, {})


def run(bench: Bench) -> Report:
    table = Table("Written and suggested indexes",
                  ["workload", "written, ms", "suggested, ms", "ratio", "written, MB",
                   "suggested, MB"])

    def compare(label: str, db: Database, workload: Workload) -> None:
        sides = [workload.ewah, [_suggested(db, index.table) for index in workload.ewah]]
        written, suggested = (geometric_mean(ms.values()) for ms in times(db, workload, *sides))
        table.add(label, written, suggested, Check(suggested / written, at_most=1.5),
                  *(db.size(side) / 1e6 for side in sides))

    for name, contest in CONTESTS.items():
        if db := contest.database(bench):
            compare(contest.label, db, read_workload(name))
    if db := bench.census():
        compare("filters on Census-Income", db, _census(db))
    return Report([table])
