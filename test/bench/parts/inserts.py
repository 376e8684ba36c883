"""The cost of an index to INSERT: in bulk, and a row at a time from several clients."""
import re
import subprocess
import tempfile
from pathlib import Path

from database import BenchError, Database, Index, contenders, index_on
from datasets import FACTS_8, Bench
from report import Check, Report, Table, progress
from workload import read_workload

BULK_ROWS = 500_000
CLIENTS = 4
ROWS_PER_CLIENT = 25_000
ROUNDS = 2
# Copies one row of facts. Every page but the last holds more than 40.
SCRIPT = """\\set page random(0, :pages - 2)
\\set item random(1, 40)
INSERT INTO target SELECT * FROM facts WHERE ctid = format('(%s,%s)', :page::int, :item::int)::tid;
"""


def _wal_position(db: Database) -> float:
    return db.number("SELECT pg_current_wal_insert_lsn() - '0/0';")


def _single_rows(db: Database, count: int) -> tuple[float, list[float]]:
    """Inserts a second, and the milliseconds that each took."""
    pages = int(db.number("SELECT pg_relation_size('facts') / 8192;"))
    with tempfile.TemporaryDirectory() as folder:
        output = subprocess.check_output(
            ["pgbench", "-n", "-M", "prepared", f"-c{CLIENTS}", "-j2", f"-t{count}", "-f-", "-l",
             f"-Dpages={pages}", "--random-seed=1"], input=SCRIPT, text=True, cwd=folder,
            stderr=subprocess.STDOUT, env=db.environment)
        ms = [int(line.split()[2]) / 1000
              for log in Path(folder).iterdir() for line in log.read_text().splitlines()]
    return float(re.findall(r"tps = ([\d.]+)", output)[0]), sorted(ms)


def _round(bench: Bench, db: Database, indexes: list[Index]) -> dict[str, float]:
    bulk, each = bench.scaled(BULK_ROWS), bench.scaled(ROWS_PER_CLIENT)
    db.sql("DROP TABLE IF EXISTS target; CREATE TABLE target (LIKE facts);"
           + "".join(f"{index.create};" for index in indexes) + "CHECKPOINT;")
    start = _wal_position(db)
    seconds = db.seconds(f"INSERT INTO target SELECT * FROM facts LIMIT {bulk}")
    middle = _wal_position(db)
    rate, ms = _single_rows(db, each)
    end = _wal_position(db)
    if db.number("SELECT count(*) FROM target;") != bulk + CLIENTS * each:
        raise BenchError("some inserts added no row")
    return {"INSERT ... SELECT, s": seconds,
            "INSERT ... SELECT, WAL bytes per row": (middle - start) / bulk,
            "single rows, s per 100,000": 100_000 / rate,
            "single rows, WAL bytes per row": (end - middle) / len(ms),
            "single rows, 99.9th percentile, ms": ms[int(len(ms) * 0.999)],
            "single rows, slowest, ms": ms[-1]}


def _compare(bench: Bench, db: Database, field: dict[str, list[Index]]) -> Table:
    rounds: dict[str, list[dict[str, float]]] = {name: [] for name in field}
    for _ in range(ROUNDS):
        for name, indexes in field.items():
            progress(f"inserting with {name}")
            rounds[name].append(_round(bench, db, indexes))
    targets = {"INSERT ... SELECT, s": 2, "single rows, s per 100,000": 1}
    table = Table(f"{bench.scaled(BULK_ROWS):,} rows at once, then single rows from {CLIENTS} "
                  "clients", ["", *field, "btrees / ewah"])
    for label in rounds["ewah"][0]:
        pick = max if "slowest" in label else min
        row = {name: pick(figures[label] for figures in rounds[name]) for name in field}
        table.add(label, *row.values(),
                  Check(row["btrees"] / row["ewah"], at_least=targets.get(label)))
    return table


def run(bench: Bench) -> Report:
    with bench.copy_of_facts([]) as db:
        return Report([_compare(
            bench, db, contenders("target", FACTS_8, "no index", "gin", "btrees", "ewah"))])


def with_include(bench: Bench) -> Report:
    """The dashboard's index, against B-trees on its keys and its INCLUDE column."""
    workload = read_workload("dashboard")
    columns = [re.findall(r"\((\w+)\)", index.definition)[0] for index in workload.btrees]
    field = {"btrees": workload.btrees, "composite": [index_on("facts", "btree", columns)],
             "ewah": workload.ewah}
    seconds = {}
    with bench.copy_of_facts([]) as db:
        for name, indexes in field.items():
            progress(f"building {name}")
            seconds[name] = sum(db.seconds(index.create) for index in indexes)
            db.drop(indexes)
        inserts = _compare(bench, db, {
            name: [Index("target", index.definition) for index in field[name]]
            for name in ("btrees", "ewah")})
    ratio = min(seconds["btrees"], seconds["composite"]) / seconds["ewah"]
    return Report([Table("Building the dashboard's index, s", [*field, "best rival / ewah"],
                         [[*seconds.values(), Check(ratio, at_least=3)]]), inserts])
