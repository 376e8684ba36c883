"""The bitmap layer without a server, as measured by kernels/run."""
import json
import subprocess
import tempfile
from statistics import geometric_mean
from typing import Optional

from datasets import HERE, Bench
from report import Check, Report, Table

SEGMENT_ROWS = 4_194_304
SMALLEST_ROWS = 100_000
DENSE_BOUND = 1.5
MEAN = "geometric mean"


def _table(group: str, cases: dict[str, dict[str, float]]) -> Table:
    names = list(next(iter(cases.values())))
    first, *others = names
    table = Table(f"{group}, ns", ["", *names, *(f"{name} / {first}" for name in others)])

    def add(label: str, ns: dict[str, float], bound: Optional[float]) -> None:
        table.add(label, *(ns[name] for name in names),
                  *(Check(ns[name] / ns[first], at_most=bound) for name in others))

    operations: dict[str, list[dict[str, float]]] = {}
    for label, ns in cases.items():
        add(label, ns, DENSE_BOUND if group == "dense" else None)
        operations.setdefault(label.partition(",")[0], []).append(ns)
    if first == "croaring":
        for operation, runs in operations.items():
            add(f"{operation}, {MEAN}",
                {name: geometric_mean(ns[name] for ns in runs) for name in names},
                1 if group.startswith("sorted") else None)
    return table


def run(bench: Bench) -> Report:
    rows = min(max(bench.scaled(SEGMENT_ROWS), SMALLEST_ROWS), SEGMENT_ROWS)
    with tempfile.NamedTemporaryFile("r") as output:
        subprocess.run([HERE / "kernels" / "run", "--rows", str(rows), "--json", output.name],
                       stdout=subprocess.DEVNULL, check=True)
        results = json.load(output)
    groups: dict[str, dict[str, dict[str, float]]] = {}
    for result in results:
        case = groups.setdefault(result["group"], {}).setdefault(result["case"], {})
        case[result["contender"]] = result["nanoseconds"]
    tables = [_table(group, cases) for group, cases in groups.items()]
    return Report(tables, page=[
        Table(table.title, table.header,
              [row for row in table.rows if str(row[0]).endswith(MEAN)] or table.rows)
        for table in tables])
