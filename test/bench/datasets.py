"""The tables. Each is made once, in a database of its own; a part that writes works on a copy."""
import os
import random
import shlex
import subprocess
from contextlib import contextmanager
from pathlib import Path
from typing import Callable, Iterator, Optional

from database import BenchError, Database, Index
from duck import Duck
from report import progress
from server import Server
from workload import TIMER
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
FLIGHT_YEARS = 10
# Version 1.0, which later code must not fall behind.
RELEASE = "76fa634"


class Bench:
    def __init__(self, server: Server, scale: float, seed: int, only: str, folder: Path) -> None:
        self.server = server
        self.scale = scale
        self.seed = seed
        self.only = only
        self.duck = Duck(folder / "duckdb")
        self._folder = folder
        self._admin = Database("postgres")
        self._opened: set[str] = set()

    def scaled(self, rows: int) -> int:
        return round(rows * self.scale)

    def _generate(self, schema: str, times: int, table: str, size: str) -> Database:
        name = f"{schema}_{times}x" + (f"_seed_{self.seed}" if self.seed != 1 else "")
        seed = 0.42 if self.seed == 1 else random.Random(self.seed).random()
        return self._open(name, table, lambda: (
            f"\\set {size}\n\\set seed {seed}\n" + (HERE / f"{schema}.sql").read_text()))

    def facts(self, times: int = 1) -> Database:
        return self._generate("facts", times, "facts", f"rows {self.scaled(FACTS_ROWS * times)}")

    def star(self, times: int = 1) -> Database:
        return self._generate("star", times, "sales", f"scale {self.scale * times:g}")

    def flights(self) -> Optional[Database]:
        if not (loading := _real_table("nycflights13")):
            return None
        return self._open("flights", "flights", lambda: (
            f"{loading}\\set years {max(1, self.scaled(FLIGHT_YEARS))}\n"
            + (HERE / "flights.sql").read_text()))

    def empty(self, name: str, extension: bool = True) -> Database:
        self._admin.sql(f"DROP DATABASE IF EXISTS {name}; CREATE DATABASE {name};")
        database = Database(name)
        database.sql("CREATE EXTENSION ewahbitmap;" * extension)
        return database

    def census(self) -> Optional[Database]:
        if not (loading := _real_table("census_income")):
            return None
        return self._open("census", "census_income", lambda: (
            f"""{loading} SELECT setseed(0.42);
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
    def copy_of_facts(self, indexes: list[Index], name: str = "scratch") -> Iterator[Database]:
        """A database that may be changed, with the table and these indexes alone."""
        original = self.facts()
        original.build(indexes)
        self._admin.sql(f"""DROP DATABASE IF EXISTS {name};
            CREATE DATABASE {name} TEMPLATE {original.name} STRATEGY file_copy;""")
        copy = Database(name)
        unwanted = set(copy.indexes()) - {index.name for index in indexes}
        copy.sql("".join(f"DROP INDEX {index};" for index in unwanted) + _warm("facts"))
        os.sync()
        yield copy
        self._admin.sql(f"DROP DATABASE {name};")

    @contextmanager
    def released_facts(self) -> Iterator[Database]:
        """A copy of facts in a database whose backends load the release's library, and not ours."""
        library = quote(str(self.released_library()))
        with self.copy_of_facts([], "released") as db:
            db.sql(f"""DROP EXTENSION ewahbitmap; CREATE EXTENSION ewahbitmap VERSION '1.0';
                UPDATE pg_proc SET probin = {library} WHERE probin LIKE '%ewahbitmap';""")
            yield db

    def released_library(self) -> Path:
        source = self._folder / RELEASE
        if not (library := source / "ewahbitmap.so").exists():
            progress(f"compiling {RELEASE}")
            archive = subprocess.run(["git", "-C", HERE.parents[1], "archive", RELEASE],
                                     capture_output=True)
            if archive.returncode:
                raise BenchError(f"this part needs a checkout with commit {RELEASE} in its history")
            source.mkdir(parents=True, exist_ok=True)
            subprocess.run(["tar", "-xC", source], input=archive.stdout, check=True)
            subprocess.run(["make", "-sC", source, f"-j{os.cpu_count()}", library.name], check=True)
        return library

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
                         + HELPERS + TIMER)
            self._opened.add(name)
        database.sql(r"""SELECT 'DROP INDEX ' || indexname FROM pg_indexes
            WHERE indexname LIKE 'yardstick\_%' \gexec""")
        database.show([])
        database.sql(_warm(table))
        return database


def _real_table(name: str) -> str:
    """The script that loads a table of EWAH_DATA; empty if it is not there."""
    path = Path(os.environ.get("EWAH_DATA") or os.devnull).resolve() / f"{name}.sql"
    if not path.is_file():
        return ""
    unpack = quote(shlex.join(["xz", "-dc", str(path.with_suffix(".csv.xz"))]))
    return f"{path.read_text()}\n\\copy {name} FROM PROGRAM {unpack} CSV HEADER\n"


def _warm(table: str) -> str:
    """Read a table into the system's cache, and into shared buffers if it fits in them."""
    return f"""SELECT pg_prewarm('{table}', 'read');
        SELECT pg_prewarm('{table}')
        WHERE pg_relation_size('{table}') < pg_size_bytes(current_setting('shared_buffers'));"""
