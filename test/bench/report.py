"""What a part hands back (tables, targets and plots), and its form in Markdown."""
import sys
import time
from dataclasses import dataclass, field
from typing import Optional, Union

START = time.monotonic()


@dataclass
class Check:
    """A figure and the bound that it should keep, if it has one."""
    value: float
    at_least: Optional[float] = None
    at_most: Optional[float] = None

    def met(self) -> bool:
        return ((self.at_least is None or self.value >= self.at_least)
                and (self.at_most is None or self.value <= self.at_most))

    def target(self) -> str:
        if self.at_least is not None:
            return f"≥ {self.at_least:g}"
        return "" if self.at_most is None else f"≤ {self.at_most:g}"


Cell = Union[str, float, Check]


@dataclass
class Table:
    title: str
    header: list[str]
    rows: list[list[Cell]] = field(default_factory=list)

    def add(self, *cells: Cell) -> None:
        self.rows.append(list(cells))


@dataclass
class Bars:
    """Ratios, drawn from 1 on a logarithmic axis."""
    name: str
    title: str
    axis: str
    ratios: dict[str, float]


@dataclass
class Curves:
    name: str
    title: str
    x_axis: str
    y_axis: str
    series: dict[str, list[tuple[float, float]]]
    log_x: bool = False
    log_y: bool = False
    joined: bool = True


# Milliseconds by workload and by contender.
Overview = dict[str, dict[str, float]]


@dataclass
class Groups:
    """Times, drawn as a group of bars for each workload on a logarithmic axis."""
    name: str
    title: str
    axis: str
    times: Overview


Plot = Union[Bars, Curves, Groups]


@dataclass
class Report:
    """A report with no table says that the part's data is absent.

    `page` is what the manual shows in place of all the tables, and `overview` is the part's share
    of the plot of whole queries.
    """
    tables: list[Table] = field(default_factory=list)
    plots: list[Plot] = field(default_factory=list)
    page: Optional[list[Table]] = None
    overview: Overview = field(default_factory=dict)


def progress(message: str) -> None:
    minutes, seconds = divmod(int(time.monotonic() - START), 60)
    print(f"# {minutes:2}:{seconds:02} {message}", file=sys.stderr, flush=True)


def figure(value: float) -> str:
    """Three significant digits, or more where they come before the point."""
    if isinstance(value, int) or abs(value) >= 99.95:
        return f"{value:,.0f}"
    return f"{value:#.3g}" if value else "0"


def _text(cell: Cell, targets: bool = True) -> str:
    if isinstance(cell, str):
        return cell
    if not isinstance(cell, Check):
        return figure(cell)
    if not (targets and cell.target()):
        return figure(cell.value)
    return f"{figure(cell.value)} ({cell.target()}{'' if cell.met() else ', **missed**'})"


def _table(table: Table, targets: bool) -> str:
    rows = [table.header, *([_text(cell, targets) for cell in row] for row in table.rows)]
    columns = range(len(table.header))
    widths = [max(3, *(len(row[i]) for row in rows)) for i in columns]
    words = [all(isinstance(row[i], str) for row in table.rows) for i in columns]
    rows.insert(1, ["-" * (widths[i] - 1) + ("-" if words[i] else ":") for i in columns])
    return f"**{table.title}**\n\n" + "\n".join(
        "| " + " | ".join(row[i].ljust(widths[i]) if words[i] else row[i].rjust(widths[i])
                          for i in columns) + " |" for row in rows)


def markdown(tables: list[Table], targets: bool) -> str:
    return "\n\n".join(_table(table, targets) for table in tables if table.rows)


def misses(report: Report) -> list[str]:
    return [f"{table.title}; {_text(row[0])}; {heading}: {figure(cell.value)}, not {cell.target()}"
            for table in report.tables for row in table.rows
            for heading, cell in zip(table.header, row)
            if isinstance(cell, Check) and not cell.met()]
