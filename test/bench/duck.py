"""DuckDB, on its own copy of a database's tables."""
import json
import os
import subprocess
import tempfile
from pathlib import Path

from database import BenchError, Database
from report import progress
from yardstick import quote

PACKAGE = "@duckdb/node-api"


class Duck:
    """Keeps its copies in a folder, and installs itself there unless EWAH_DUCKDB names another."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.home = Path(os.environ.get("EWAH_DUCKDB") or folder)

    def version(self) -> str:
        manifest = self.home / "node_modules" / PACKAGE / "package.json"
        if not manifest.exists():
            progress(f"installing {PACKAGE}")
            self.home.mkdir(parents=True, exist_ok=True)
            subprocess.run(["npm", "install", "--silent", "--prefix", self.home, PACKAGE],
                           check=True)
        return str(json.loads(manifest.read_text())["version"]).partition("-")[0]

    def load(self, db: Database, tables: list[str]) -> Path:
        oid = db.sql("SELECT oid FROM pg_database WHERE datname = current_database();")[0]
        file = self.folder / f"{db.name}-{oid}-{self.version()}.duckdb"
        if file.exists():
            return file
        self.folder.mkdir(parents=True, exist_ok=True)
        progress(f"copying {db.name} to DuckDB")
        with tempfile.TemporaryDirectory(dir=self.folder) as scratch:
            setup = []
            for table in tables:
                text = quote(f"{scratch}/{table}.csv")
                db.sql(f"\\copy {table} TO {text} CSV")
                setup += [f"CREATE TABLE {table} ({_columns(db, table)})",
                          f"COPY {table} FROM {text} (HEADER false)"]
            unfinished = Path(scratch) / "copy.duckdb"
            self._run(file=str(unfinished), setup=setup, tables=tables, queries=[])
            unfinished.rename(file)
        return file

    def measure(self, db: Database, tables: list[str],
                queries: list[str]) -> list[dict[str, float]]:
        """Each query's "ms" and "rows"."""
        return self._run(file=str(self.load(db, tables)), setup=[], tables=tables, queries=queries)

    def _run(self, **request: object) -> list[dict[str, float]]:
        done = subprocess.run(["node", Path(__file__).with_name("duckdb.cjs")], cwd=self.home,
                              input=json.dumps(request), text=True, capture_output=True)
        if done.returncode:
            raise BenchError(done.stderr.strip())
        figures: list[dict[str, float]] = json.loads(done.stdout)
        return figures


def _columns(db: Database, table: str) -> str:
    columns = []
    for line in db.sql(f"""SELECT attname, atttypid::regtype FROM pg_attribute
            WHERE attrelid = '{table}'::regclass AND attnum > 0 ORDER BY attnum;"""):
        name, kind = line.split("|")
        if kind == "numeric":
            kind = f"decimal(15, {db.sql(f'SELECT max(scale({name})) FROM {table};')[0]})"
        columns.append(f"{name} {kind}")
    return ", ".join(columns)
