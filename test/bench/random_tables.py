"""Seeded tables for the random plans: skewed, correlated, nullable, clean or changed."""
import random
from dataclasses import dataclass, field
from datetime import date, timedelta

ROWS = [10_000, 30_000, 60_000, 100_000, 100_000, 150_000, 200_000, 300_000, 500_000, 50_000]
FIRST_DAY = date(2000, 1, 1)
VALUES = {"int": "{}", "text": "'v' || {}", "date": f"date '{FIRST_DAY}' + {{}}",
          "numeric": "({} * 0.25)", "float8": "({} * 0.25)::float8"}
# What happens after the index is built. Only the last leaves the visibility map whole.
CHANGES = {
    "1% updated": "UPDATE {0} SET note = 'changed', c0 = c0 WHERE id % 100 = 7;",
    "a tenth appended": "INSERT INTO {0} SELECT id + {1}, {2} FROM {0} WHERE id % 10 = 3;",
    "a fifth deleted": "DELETE FROM {0} WHERE id % 5 = 1;",
    "appended and vacuumed": "INSERT INTO {0} SELECT id + {1}, {2} FROM {0} WHERE id % 4 = 3;"
                             "VACUUM (ANALYZE) {0};"}


@dataclass
class Column:
    """Its values are made from the numbers below `count`."""
    name: str
    type: str
    count: int
    skewed: bool = False

    def literal(self, number: int) -> str:
        if self.type == "date":
            return f"date '{FIRST_DAY + timedelta(number)}'"
        return {"int": str(number), "text": f"'v{number}'"}.get(self.type, str(number / 4))

    def draw(self, rng: random.Random) -> int:
        """A common value or any value."""
        return int(self.count * rng.random() ** (4 if self.skewed and rng.random() < 0.5 else 1))


@dataclass
class Dimension:
    """Has a key for each value of a column, a label of 25 values, a kind of 5, and a weight."""
    name: str
    column: Column


@dataclass
class RandomTable:
    name: str
    rows: int
    work_mem: str
    keys: list[Column] = field(default_factory=list)
    measures: list[Column] = field(default_factory=list)
    dimensions: list[Dimension] = field(default_factory=list)
    traits: list[str] = field(default_factory=list)
    script: str = ""


def _number(rng: random.Random, table: RandomTable, column: Column) -> str:
    """The SQL of a column's number: even, skewed, rising with id, or following the first's."""
    shape = rng.choice(["even", "even", "skewed", "rising", "following"])
    column.skewed = shape == "skewed"
    share = {"even": "random()", "skewed": "random() ^ 4", "rising": f"(id - 1.0) / {table.rows}",
             "following": "CASE WHEN random() < 0.95 THEN common ELSE random() END"}[shape]
    nulls = rng.choice([0, 0, 0, 0.01, 0.5])
    return f"CASE WHEN random() >= {nulls} THEN floor({column.count} * ({share}))::int END"


def _dimension(rng: random.Random, dimension: Dimension) -> str:
    name, column = dimension.name, dimension.column
    return f"""CREATE TABLE {name} AS
        SELECT {VALUES[column.type].format('n')} AS key, 'l' || floor(random() * 25) AS label,
            floor(random() * 5)::int AS kind, floor(random() * 1000)::int AS weight
        FROM generate_series(0, {column.count - 1}) n;
        {f'ALTER TABLE {name} ADD PRIMARY KEY (key);' * (rng.random() < 0.8)}
        {f'CREATE INDEX ON {name} USING ewah (label, kind) INCLUDE (key);' * (rng.random() < 0.3)}
        VACUUM (FREEZE, ANALYZE) {name};"""


def _creation(rng: random.Random, table: RandomTable) -> str:
    columns = table.keys + table.measures
    definition = f"(id int, {', '.join(f'{c.name} {c.type}' for c in columns)}, note text)"
    if rng.random() < 0.8:
        return f"CREATE TABLE {table.name} {definition};"
    parts = rng.choice([4, 30])
    table.traits.append(f"{parts} partitions")
    return f"CREATE TABLE {table.name} {definition} PARTITION BY HASH (c0);" + "".join(
        f"CREATE TABLE {table.name}_{i} PARTITION OF {table.name} "
        f"FOR VALUES WITH (MODULUS {parts}, REMAINDER {i});" for i in range(parts))


def _indexes(rng: random.Random, table: RandomTable) -> str:
    share = rng.choice([0, 0.4, 1])
    btrees = [c.name for c in table.keys + table.measures if rng.random() < share]
    btrees += ["id"] * (rng.random() < 0.7) + ["c1, c2, m0"] * (rng.random() < share)
    included = [c.name for c in table.measures if rng.random() < 0.85]
    ewah = (f"USING ewah ({', '.join(c.name for c in table.keys)})"
            + f" INCLUDE ({', '.join(included)})" * bool(included))
    table.traits += [ewah, f"B-trees on {'; '.join(btrees) or 'nothing'}"]
    return "".join(f"CREATE INDEX ON {table.name} {definition};"
                   for definition in [*(f"({columns})" for columns in btrees), ewah])


def random_table(seed: int, number: int, scale: float) -> RandomTable:
    rng = random.Random(f"table {seed} {number}")
    rows = max(100, round(ROWS[number] * scale))
    table = RandomTable(f"t{seed}_{number}", rows, rng.choice(["4MB", "4MB", "64MB"]))
    counts = [2, 5, 20, 100, 1000, rows // 20, rows // 2]
    table.keys = [Column(f"c{i}", rng.choice(["int", "int", "text", "text", "date"]),
                         rng.choice(counts[2:5] if i == 0 else counts))
                  for i in range(rng.randint(4, 9))]
    table.measures = [Column(f"m{i}", kind, rng.choice([50, 10_000, 10_000_000]))
                      for i, kind in enumerate(["int", "numeric", "float8"])]
    table.dimensions = [Dimension(f"{table.name}_{c.name}", c) for c in rng.sample(table.keys, 3)]
    columns = table.keys + table.measures
    values = ", ".join(VALUES[c.type].format(_number(rng, table, c)) for c in columns)
    table.script = f"""SELECT setseed({rng.random()}); {_creation(rng, table)}
        INSERT INTO {table.name} SELECT id, {values}, md5(id::text)
        FROM (SELECT id, random() AS common FROM generate_series(1, {rows}) id) numbers;
        {_indexes(rng, table)} VACUUM (FREEZE, ANALYZE) {table.name};
        {''.join(_dimension(rng, dimension) for dimension in table.dimensions)}"""
    if rng.random() < 0.5:
        change = rng.choice(list(CHANGES))
        table.traits.append(change)
        table.script += CHANGES[change].format(
            table.name, rows, ", ".join([*(c.name for c in columns), "note"]))
    table.traits[:0] = [f"{rows:,} rows", f"work_mem {table.work_mem}",
                        "values " + ", ".join(f"{c.name} {c.count} {c.type}" for c in columns)]
    return table
