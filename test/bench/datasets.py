"""The tables. Each is made once, in a database of its own; a part that writes works on a copy."""
import os
import shlex
import subprocess
from contextlib import contextmanager
from pathlib import Path
from typing import Callable, Iterator, Optional

from database import Database, Index
from report import progress
from server import Server
from yardstick import HELPERS, quote

HERE = Path(__file__).resolve().parent
FACTS_ROWS = 6_000_000
FOURGRAM_ROWS = 20_000_000
FACTS_8 = "linestatus returnflag shipinstruct linenumber shipmode tax discount quantity".split()
FACTS_4D = "linenumber discount shipdate partkey".split()
FACTS_10 = [*FACTS_8, "shipdate", "partkey"]
CENSUS_4 = "dividends wage_per_hour age instance_weight".split()
CENSUS_12 = """sex race citizenship tax_filer_status marital_status employment_status
    class_of_worker hispanic_origin major_occupation education major_industry age""".split()
FOURGRAMS = "w1 w2 w3 w4".split()


class Bench:
    def __init__(self, server: Server, scale: float) -> None:
        self.server = server
        self.scale = scale
        self._admin = Database("postgres")
        self._opened: set[str] = set()

    def scaled(self, rows: int) -> int:
        return round(rows * self.scale)

    def facts(self, times: int = 1) -> Database:
        return self._open(f"facts_{times}x", "facts", lambda: (
            f"\\set rows {self.scaled(FACTS_ROWS * times)}\n\\set seed 0.42\n"
            + (HERE / "facts.sql").read_text()))

    def census(self) -> Optional[Database]:
        folder = Path(os.environ.get("EWAH_DATA") or os.devnull).resolve()
        if not (folder / "census_income.sql").is_file():
            return None
        unpack = quote(shlex.join(["xz", "-dc", str(folder / "census_income.csv.xz")]))
        return self._open("census", "census_income", lambda: (
            (folder / "census_income.sql").read_text()
            + f"\n\\copy census_income FROM PROGRAM {unpack} CSV HEADER\n"
            f"""SELECT setseed(0.42);
            CREATE TABLE census_shuffled AS
            SELECT {', '.join(CENSUS_4)} FROM census_income ORDER BY random();
            VACUUM (FREEZE, ANALYZE) census_income, census_shuffled;"""))

    def fourgrams(self) -> Database:
        def script() -> str:
            text = subprocess.check_output(["bible", "-f", "Gen1:1-Rev22:21"], text=True,
                                           stdin=subprocess.DEVNULL)
            verses = "".join(f"{number}\t{line.partition(' ')[2]}\n"
                             for number, line in enumerate(text.splitlines()))
            return ("CREATE TEMP TABLE verses (verse int, words text);\n"
                    f"COPY verses FROM STDIN;\n{verses}\\.\n"
                    f"\\set rows {self.scaled(FOURGRAM_ROWS)}\n"
                    + (HERE / "fourgrams.sql").read_text())
        return self._open("bible", "fourgrams", script)

    @contextmanager
    def copy_of_facts(self, indexes: list[Index]) -> Iterator[Database]:
        """A database that may be changed, with the table and these indexes alone."""
        original = self.facts()
        original.build(indexes)
        self._admin.sql(f"""DROP DATABASE IF EXISTS scratch;
            CREATE DATABASE scratch TEMPLATE {original.name} STRATEGY file_copy;""")
        copy = Database("scratch")
        unwanted = set(copy.indexes()) - {index.name for index in indexes}
        copy.sql("".join(f"DROP INDEX {name};" for name in unwanted) + _warm("facts"))
        os.sync()
        yield copy
        self._admin.sql("DROP DATABASE scratch;")

    def _open(self, name: str, table: str, script: Callable[[], str]) -> Database:
        if not self._admin.sql(f"SELECT 1 FROM pg_database WHERE datname = '{name}';"):
            progress(f"generating {name}")
            # It gets its name last, so that an interrupted run leaves no half-made table.
            self._admin.sql("DROP DATABASE IF EXISTS unfinished; CREATE DATABASE unfinished;")
            Database("unfinished").sql(
                "CREATE EXTENSION btree_gin; CREATE EXTENSION pg_prewarm;\n" + script())
            self._admin.sql(f"ALTER DATABASE unfinished RENAME TO {name}; CHECKPOINT;")
            os.sync()
        database = Database(name)
        if name not in self._opened:
            # A kept database may hold indexes that another build of the extension wrote.
            database.sql("DROP EXTENSION IF EXISTS ewahbitmap CASCADE; CREATE EXTENSION ewahbitmap;"
                         + HELPERS)
            self._opened.add(name)
        database.sql(r"""SELECT 'DROP INDEX ' || indexname FROM pg_indexes
            WHERE indexname LIKE 'yardstick\_%' \gexec""")
        database.show([])
        database.sql(_warm(table))
        return database


def _warm(table: str) -> str:
    """Read a table into the system's cache, and into shared buffers if it fits in them."""
    return f"""SELECT pg_prewarm('{table}', 'read');
        SELECT pg_prewarm('{table}')
        WHERE pg_relation_size('{table}') < pg_size_bytes(current_setting('shared_buffers'));"""
