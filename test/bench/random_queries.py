"""Seeded queries on a random table: filters, aggregates, joins and sorted pages."""
import random
from typing import Callable

from random_tables import Column, Dimension, RandomTable

EXPRESSIONS = {"int": ["{} % 10", "{} / 100", "coalesce({}, 0)"],
               "text": ["upper({})", "left({}, 2)"],
               "date": ["date_trunc('month', {})", "extract(year FROM {})"],
               "numeric": ["floor({} / 100)"], "float8": ["width_bucket({}, 0, 2500, 10)"]}
TESTS = {"int": ["{} % 7 = 3"], "text": ["{} LIKE 'v1%'", "{} ILIKE '%23%'", "upper({}) = 'V1'"],
         "date": ["extract(dow FROM {}) = 1"], "numeric": ["{} * 2 > 20"], "float8": ["{} / 2 < 5"]}
AGGREGATES = ["count(*)", "count(*)", "count({key})", "sum({measure})", "sum({measure})",
              "avg({measure})", "min({measure})", "max({key})", "sum(m1 * m0)", "stddev({measure})",
              "count(*) FILTER (WHERE {test})", "sum(CASE WHEN {test} THEN {measure} ELSE 0 END)"]


class Queries:
    def __init__(self, table: RandomTable, rng: random.Random) -> None:
        self.table, self.rng, self.name = table, rng, table.name

    def key(self) -> Column:
        return self.rng.choice(self.table.keys)

    def column(self) -> Column:
        return self.key() if self.rng.random() < 0.8 else self.rng.choice(self.table.measures)

    def condition(self) -> str:
        rng, column = self.rng, self.column()
        low = column.draw(rng)
        high = min(column.count, low + int(column.count * rng.choice([0.001, 0.02, 0.3])))
        listed = ", ".join(column.literal(column.draw(rng))
                           for _ in range(rng.choice([2, 3, 20, 200])))
        first = rng.randrange(self.table.rows)
        return rng.choices([
            f"{column.name} = {column.literal(low)}",
            f"{column.name} {rng.choice(['<', '>', '<>'])} {column.literal(low)}",
            f"{column.name} BETWEEN {column.literal(low)} AND {column.literal(high)}",
            f"{column.name} IN ({listed})", f"{column.name} NOT IN ({listed})",
            f"{column.name} IS {rng.choice(['', 'NOT '])}NULL",
            rng.choice(TESTS[column.type]).format(column.name),
            f"id BETWEEN {first} AND {first + rng.choice([0, 100, 5000])}"],
            weights=[8, 3, 3, 3, 1, 1, 2, 1])[0]

    def filter(self) -> str:
        terms = [self.condition() if self.rng.random() < 0.85
                 else f"({self.condition()} OR {self.condition()})"
                 for _ in range(self.rng.choice([0, 1, 1, 1, 2, 2, 3, 4]))]
        return " AND ".join(terms) or "true"

    def source(self) -> str:
        return f"FROM {self.name} WHERE {self.filter()}"

    def groups(self) -> str:
        columns = self.rng.sample(self.table.keys, self.rng.choice([1, 1, 1, 2, 2, 3]))
        if self.rng.random() < 0.1:
            columns[0] = self.rng.choice(self.table.measures)
        return ", ".join(c.name if self.rng.random() < 0.75
                         else self.rng.choice(EXPRESSIONS[c.type]).format(c.name) for c in columns)

    def aggregates(self) -> str:
        return ", ".join(self.rng.choice(AGGREGATES).format(
            key=self.key().name, measure=self.rng.choice(self.table.measures).name,
            test=self.condition()) for _ in range(self.rng.choice([1, 1, 2, 4])))

    def order(self) -> str:
        first = self.column().name + self.rng.choice(["", " DESC", " DESC NULLS LAST"])
        return first + self.rng.choice(["", "", ", id", f", {self.key().name}"])

    def limit(self) -> str:
        return "LIMIT " + self.rng.choice(["1", "10", "10", "100", "25 OFFSET 1000", "5000"])

    def attribute_test(self, dimension: Dimension) -> str:
        return self.rng.choice([
            "true", "{}.kind = 2", "{}.label = 'l7'", "{}.weight < 5", "{}.weight > 100",
            f"{{}}.key = {dimension.column.literal(dimension.column.draw(self.rng))}"
        ]).format(dimension.name)

    def star(self) -> tuple[str, list[Dimension]]:
        dimensions = self.rng.sample(self.table.dimensions, self.rng.choice([1, 1, 2, 3]))
        joins = " ".join(f"{self.rng.choice(['', '', '', 'LEFT '])}JOIN {d.name} "
                         f"ON {d.name}.key = {d.column.name}" for d in dimensions)
        tests = " AND ".join([*map(self.attribute_test, dimensions), self.filter()])
        return f"FROM {self.name} {joins} WHERE {tests}", dimensions

    def rows(self) -> str:
        return f"SELECT * {self.source()}"

    def first_rows(self) -> str:
        return f"SELECT * {self.source()} {self.limit()}"

    def covered(self) -> str:
        first, second = self.column().name, self.column().name
        window = f", rank() OVER (PARTITION BY {first} ORDER BY {second})"
        return f"SELECT {first}, {second}{window * (self.rng.random() < 0.2)} {self.source()}"

    def page(self) -> str:
        return f"SELECT * {self.source()} ORDER BY {self.order()} {self.limit()}"

    def bounds(self) -> str:
        return f"SELECT min({self.column().name}), max({self.column().name}) {self.source()}"

    def totals(self) -> str:
        return f"SELECT {self.aggregates()} {self.source()}"

    def grouped(self) -> str:
        groups = self.groups()
        form = self.rng.choice(["{}"] * 8 + ["ROLLUP ({})", "GROUPING SETS ({}, ())"])
        ending = self.rng.choice(["", "", "", "HAVING count(*) > 10", "ORDER BY 1 LIMIT 10",
                                  "ORDER BY count(*) DESC LIMIT 10"])
        return (f"SELECT {groups}, {self.aggregates()} {self.source()} "
                f"GROUP BY {form.format(groups)} {ending}")

    def distinct(self) -> str:
        groups, counted, source = self.groups(), self.column().name, self.source()
        return self.rng.choice([
            f"SELECT DISTINCT {groups} {source}", f"SELECT DISTINCT {groups} {source} LIMIT 10",
            f"SELECT count(DISTINCT {counted}) {source}",
            f"SELECT {groups}, count(DISTINCT {counted}) {source} GROUP BY {groups}"])

    def star_totals(self) -> str:
        source, dimensions = self.star()
        groups = ", ".join(f"{d.name}.{self.rng.choice(['label', 'kind', 'kind', 'key'])}"
                           for d in dimensions if self.rng.random() < 0.6)
        if not groups:
            return f"SELECT {self.aggregates()} {source}"
        return f"SELECT {groups}, {self.aggregates()} {source} GROUP BY {groups}"

    def outer_totals(self) -> str:
        """The table is on the nullable side."""
        d = self.rng.choice(self.table.dimensions)
        group = f"{d.name}.{self.rng.choice(['key', 'key', 'label', 'kind'])}"
        ending = self.rng.choice(["", "", "ORDER BY 1 LIMIT 10", "ORDER BY 2 DESC LIMIT 10"])
        return (f"SELECT {group}, {self.aggregates()} FROM {d.name} LEFT JOIN {self.name} "
                f"ON {d.name}.key = {d.column.name} AND {self.filter()} "
                f"WHERE {self.attribute_test(d)} GROUP BY 1 {ending}")

    def star_rows(self) -> str:
        ending = self.rng.choice(["", "", self.limit(), f"ORDER BY {self.order()} {self.limit()}"])
        return f"SELECT * {self.star()[0]} {ending}"

    def semi_join(self) -> str:
        d = self.rng.choice(self.table.dimensions)
        keys = f"SELECT key FROM {d.name} WHERE {self.attribute_test(d)}"
        negation = self.rng.choice(["", "NOT "])
        test = f"{negation}EXISTS ({keys} AND key = {d.column.name})"
        # The server takes quadratic time over a NOT IN that outgrows work_mem.
        if self.rng.random() < 0.4 and (not negation or d.column.count <= 20_000):
            test = f"{d.column.name} {negation}IN ({keys})"
        return f"SELECT {self.rng.choice(['*', self.aggregates()])} {self.source()} AND {test}"

    def probes(self) -> str:
        """The table is the inner side, searched for each row of a dimension."""
        d = self.rng.choice(self.table.dimensions)
        inner = f"{self.source()} AND {d.column.name} = key"
        few = f"(SELECT * FROM {d.name} ORDER BY weight, key LIMIT 8) few"
        return self.rng.choice([
            f"SELECT key, (SELECT count(*) {inner}) FROM {few}",
            f"SELECT * FROM {few}, LATERAL (SELECT * {inner} ORDER BY {self.order()} LIMIT 3) best",
            f"SELECT * FROM {d.name} WHERE {self.attribute_test(d)} "
            f"AND {self.rng.choice(['', 'NOT '])}EXISTS (SELECT {inner})"])


SHAPES: dict[str, tuple[Callable[[Queries], str], int]] = {
    "rows": (Queries.rows, 3), "first-rows": (Queries.first_rows, 1),
    "covered": (Queries.covered, 2), "page": (Queries.page, 3), "bounds": (Queries.bounds, 1),
    "totals": (Queries.totals, 2), "grouped": (Queries.grouped, 4),
    "distinct": (Queries.distinct, 2), "star-totals": (Queries.star_totals, 3),
    "star-rows": (Queries.star_rows, 1), "semi-join": (Queries.semi_join, 2),
    "outer-totals": (Queries.outer_totals, 2), "probes": (Queries.probes, 1)}


def random_query(table: RandomTable, number: int) -> tuple[str, str]:
    """The name of a shape, and a query of it."""
    rng = random.Random(f"query {table.name} {number}")
    shape = rng.choices(list(SHAPES), [weight for _, weight in SHAPES.values()])[0]
    return shape, SHAPES[shape][0](Queries(table, rng)).strip()
