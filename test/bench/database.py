"""SQL through psql, and indexes that the planner sees only when asked to."""
import hashlib
import os
import subprocess
from dataclasses import dataclass

from report import progress
from yardstick import quote

PSQL = ["psql", "-XAtq", "-v", "ON_ERROR_STOP=1"]
SESSION = "SET jit=off; SET max_parallel_workers_per_gather=0; SET client_min_messages=warning;\n"


class BenchError(Exception):
    """A statement failed, or an answer was wrong."""


@dataclass(frozen=True)
class Index:
    """Named after its definition, so that parts that want the same index share it."""
    table: str
    definition: str

    @property
    def name(self) -> str:
        digest = hashlib.sha256(f"{self.table} {self.definition}".encode())
        return f"bench_{digest.hexdigest()[:16]}"

    @property
    def create(self) -> str:
        return f"CREATE INDEX {self.name} ON {self.table} {self.definition}"


def index_on(table: str, method: str, columns: list[str], **parameters: object) -> Index:
    options = ", ".join(f"{name} = {value}" for name, value in parameters.items())
    return Index(table, f"USING {method} ({', '.join(columns)})"
                 + (f" WITH ({options})" if options else ""))


def contenders(table: str, columns: list[str], *names: str) -> dict[str, list[Index]]:
    """The yardstick's contenders; all four unless some are named. "no index" may be named."""
    known = {"btrees": [index_on(table, "btree", [column]) for column in columns],
             "composite": [index_on(table, "btree", columns)],
             "gin": [index_on(table, "gin", columns)],
             "ewah": [index_on(table, "ewah", columns)]}
    return {name: [] if name == "no index" else known[name] for name in names or known}


class Database:
    def __init__(self, name: str) -> None:
        self.name = name
        self.environment = {**os.environ, "PGDATABASE": name}

    def sql(self, script: str) -> list[str]:
        done = subprocess.run(PSQL, input=SESSION + script, text=True, capture_output=True,
                              env=self.environment)
        if done.returncode:
            raise BenchError(done.stderr.strip())
        return done.stdout.splitlines()

    def number(self, script: str) -> float:
        return float(self.sql(script)[-1])

    def seconds(self, statement: str, setup: str = "") -> float:
        """Time one statement, which may be of any kind."""
        clock = "SELECT extract(epoch FROM clock_timestamp());"
        lines = self.sql(f"{setup} {clock} {statement} \\g /dev/null\n{clock}")
        return float(lines[-1]) - float(lines[-2])

    def size(self, indexes: list[Index]) -> float:
        return sum(self.number(f"SELECT pg_relation_size('{index.name}');") for index in indexes)

    def indexes(self) -> list[str]:
        return self.sql(r"SELECT indexname FROM pg_indexes WHERE indexname LIKE 'bench\_%';")

    def build(self, indexes: list[Index]) -> None:
        """Create those that are missing."""
        present = self.indexes()
        for index in indexes:
            if index.name not in present:
                progress(f"building {index.table} {index.definition}")
                self.sql(f"{index.create};")

    def drop(self, indexes: list[Index]) -> None:
        self.sql("".join(f"DROP INDEX IF EXISTS {index.name};" for index in indexes))

    def show(self, indexes: list[Index]) -> None:
        """Let the planner see these indexes alone. Writes still maintain the others."""
        self.build(indexes)
        names = quote("{" + ",".join(index.name for index in indexes) + "}")
        self.sql(rf"""UPDATE pg_index SET indisvalid = NOT indisvalid
            WHERE indexrelid::regclass::text LIKE 'bench\_%'
              AND indisvalid <> (indexrelid::regclass::text = ANY ({names}));""")

    def segment_bytes(self, index: Index, setup: str = "") -> float:
        """Bitmaps, row map and dictionaries of an ewah index."""
        return self.number(f"""{setup} SELECT bitmap_bytes + row_map_bytes + dictionary_bytes
            FROM ewah_index_info('{index.name}');""")


class Session:
    """A connection that lasts, for a transaction or for warm caches."""
    END = "end of the answer"

    def __init__(self, db: Database, setup: str = "") -> None:
        self._client = subprocess.Popen(PSQL, stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                        stderr=subprocess.STDOUT, text=True, env=db.environment)
        self.sql(SESSION + setup)

    def __enter__(self) -> "Session":
        return self

    def __exit__(self, *_: object) -> None:
        self._client.communicate()

    def sql(self, script: str) -> list[str]:
        assert self._client.stdin is not None and self._client.stdout is not None
        self._client.stdin.write(f"{script}\n\\echo {self.END}\n")
        self._client.stdin.flush()
        lines: list[str] = []
        for line in self._client.stdout:
            if line == f"{self.END}\n":
                return lines
            lines.append(line.rstrip("\n"))
        raise BenchError("\n".join([*lines[-8:], f"in: {script[:2000]}"]))
