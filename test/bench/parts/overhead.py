"""What the extension costs work that gains nothing from it, or that the release already did."""
import re
import subprocess
from statistics import median

from database import Database, Session, index_on
from datasets import FACTS_4D, FACTS_8, RELEASE, Bench
from report import Check, Report, Table
from timing import compared_ms, yardstick_filters

PAIRS = 40
TRANSACTIONS = 10_000
DIMENSIONS = 9
PLANNINGS = 40


def _select_rate(db: Database, library: str) -> float:
    output = subprocess.check_output(
        ["pgbench", "-n", "-S", f"-t{TRANSACTIONS}"], text=True,
        env={**db.environment, "PGOPTIONS": f"-c session_preload_libraries={library}"})
    return float(re.findall(r"tps = ([\d.]+)", output)[0])


def pgbench(bench: Bench) -> Report:
    """Short runs in pairs, whose order alternates, so that the machine's drift cancels."""
    db = bench.empty("pgbench", extension=False)
    subprocess.run(["pgbench", "-iq", "-s2"], env=db.environment, capture_output=True, check=True)
    rates: dict[str, list[float]] = {"": [], "ewahbitmap": []}
    for pair in range(max(3, bench.scaled(PAIRS))):
        for library in sorted(rates, reverse=bool(pair % 2)):
            rates[library].append(_select_rate(db, library))
    ratio = median(without / loaded for without, loaded in zip(*rates.values()))
    return Report([Table("`pgbench -S`, transactions a second",
                         ["without the library", "with it", "median ratio of the pairs"],
                         [[median(rates[""]), median(rates["ewahbitmap"]),
                           Check(ratio, at_most=1.02)]])])


def join_planning(bench: Bench) -> Report:
    numbers = range(DIMENSIONS)
    keys = ", ".join(f"k{i}" for i in numbers)
    tables = f"""CREATE TABLE f ({keys}, amount, note) AS
        SELECT {', '.join(f'n * {2 * i + 1} % {100 * i + 100}' for i in numbers)},
            n % 999, 'x'::text
        FROM generate_series(1, 200000) n;""" + "".join(
        f"""CREATE TABLE d{i} AS SELECT n AS k{i}, n % 7 AS kind{i}
        FROM generate_series(0, {100 * i + 99}) n; ALTER TABLE d{i} ADD PRIMARY KEY (k{i});"""
        for i in numbers)
    without, indexed = bench.empty("unextended", extension=False), bench.empty("extended")
    without.sql(f"{tables} VACUUM ANALYZE;")
    indexed.sql(f"{tables} CREATE INDEX ON f USING ewah ({keys}) INCLUDE (amount); VACUUM ANALYZE;")
    sources = {"JOIN": "f " + " ".join(f"JOIN d{i} USING (k{i})" for i in numbers) + " WHERE",
               "commas": "f, " + ", ".join(f"d{i}" for i in numbers) + " WHERE "
                         + "".join(f"f.k{i} = d{i}.k{i} AND " for i in numbers)}
    forms = {"aggregated": "SELECT kind0, sum(amount) FROM {} kind1 = 1 AND kind2 < 3 GROUP BY 1",
             "rows": "SELECT kind0, note FROM {} kind1 = 1 AND kind2 < 3"}
    table = Table("Planning a join of ten tables, ms",
                  ["query", "without the extension", "with the index", "ratio"])
    with Session(without) as first, Session(indexed) as second:
        for spelling, source in sources.items():
            for label, form in forms.items():
                explain = f"EXPLAIN (SUMMARY) {form.format(source)};"
                turns = [[float(session.sql(explain)[-1].split()[2]) for session in (first, second)]
                         for _ in range(PLANNINGS)]
                plain, ours = (min(ms) for ms in zip(*turns))
                table.add(f"{label}, with {spelling}", plain, ours,
                          Check(ours / plain, at_most=1.25))
    return Report([table])


def fetches(bench: Bench) -> Report:
    """Both sides get a new copy of the table, so that neither has the better place in memory."""
    report = Report()
    with bench.released_facts() as released, bench.copy_of_facts([]) as db:
        for name, columns in (("facts-8", FACTS_8), ("facts-4d", FACTS_4D)):
            index = index_on("facts", "ewah", columns)
            filters = yardstick_filters(db, "facts", columns, bench.seed)
            table = Table(f"The filters of {name}", ["", RELEASE, "now", "ratio"])
            for label, (old, new) in compared_ms([(released, index), (db, index)], filters,
                                                 ["rows"]).items():
                table.add(label, old, new, Check(new / old, at_most=1.1))
            report.tables.append(table)
    return report
