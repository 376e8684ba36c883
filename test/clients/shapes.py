"""Checks the queries that a client library writes, and prints a line for each check.

A line is a name, a tab and the fault, which is empty if there is none. The database is
the one in the environment.
"""
import re
from typing import Any, Callable, NamedTuple

import psycopg2

# The server may choose a generic plan from the sixth run on.
RUNS = 8
WITHOUT_INDEX = ("ewah.enable_aggregate", "enable_indexscan", "enable_bitmapscan")


class Shape(NamedTuple):
    name: str
    node: str  # the plan node that has to read the table of sales
    ask: Callable[[], Any]


class Statement(NamedTuple):
    text: str
    values: Any


def _rows(cursor: Any, statement: Statement) -> Any:
    cursor.execute(*statement)
    return cursor.fetchall()


def _plan_fault(cursor: Any, statement: Statement, node: str) -> str:
    explain = Statement("EXPLAIN " + statement.text, statement.values)
    plan = " ".join(line for line, in _rows(cursor, explain))
    if f"Custom Scan ({node})" in plan and "Seq Scan on sales" not in plan:
        return ""
    return f"no {node} in: {plan}"


def _prepare(cursor: Any, statement: Statement) -> Statement:
    """Turns the driver's placeholders into the server's, and gives the statement that runs it."""
    keys: list[Any] = []

    def number(match: re.Match[str]) -> str:
        key = match[1] or len(keys)
        if key not in keys:
            keys.append(key)
        # Drivers declare a number's type, and leave a string's to the server.
        cast = "::int" if type(statement.values[key]) is int else ""
        return f"${keys.index(key) + 1}{cast}"

    text = re.sub(r"%(?:\((\w+)\))?s", number, statement.text).replace("%%", "%")
    cursor.execute(f"DEALLOCATE ALL; PREPARE shape AS {text}")
    arguments = f"({', '.join('%s' for _ in keys)})" if keys else ""
    return Statement(f"EXECUTE shape{arguments}", [statement.values[key] for key in keys])


def _prepared_fault(cursor: Any, statement: Statement, node: str, plans: str) -> str:
    expected = _rows(cursor, statement)
    cursor.execute("SET plan_cache_mode = %s", [plans])
    prepared = _prepare(cursor, statement)
    for run in range(RUNS):
        if _rows(cursor, prepared) != expected:
            return f"other rows in run {run + 1}"
    return _plan_fault(cursor, prepared, node)


def check(shapes: list[Shape], execute: Callable[[str], Any], sent: list[Statement]) -> None:
    """`execute` uses the library's connection, which appends what it sends to `sent`."""
    connection = psycopg2.connect("")
    connection.autocommit = True
    cursor = connection.cursor()
    cursor.execute("SET timezone = UTC")
    for name, node, ask in shapes:
        execute("; ".join(f"SET {setting} = off" for setting in WITHOUT_INDEX))
        expected = ask()
        execute("; ".join(f"RESET {setting}" for setting in WITHOUT_INDEX))
        answer = ask()
        statement = sent[-1]
        faults = {
            "answer": "" if answer and answer == expected else f"{answer!r} for {expected!r}",
            "plan": _plan_fault(cursor, statement, node),
            "prepared": _prepared_fault(cursor, statement, node, "auto"),
            "generic plan": _prepared_fault(cursor, statement, node, "force_generic_plan")}
        for what, fault in faults.items():
            print(f"{name}: {what}\t{fault and f'{fault} from {statement.text!r}'}")
