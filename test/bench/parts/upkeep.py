"""Whether an index that has lived through writes keeps up with a fresh build."""
from typing import Optional

from database import Database, index_on
from datasets import FACTS_8, Bench
from report import Check, Curves, Report, Table, progress
from timing import check_answers, compared_ms, yardstick_filters
from yardstick import quote

LIVED = index_on("facts", "ewah", FACTS_8)
# Spelling out a default gives the same index under another name.
FRESH = index_on("facts", "ewah", FACTS_8, k="auto")
ROUNDS = 50
LAST_ROUNDS = 10


def _against_fresh(db: Database, title: str, time_bound: Optional[float] = None,
                   size_bound: Optional[float] = None) -> Table:
    progress(f"queries: {title}")
    db.sql("ANALYZE facts; CHECKPOINT;")
    filters = yardstick_filters(db, "facts", FACTS_8)
    check_answers(db, [LIVED], filters[2][::2] + filters[4][::2])
    db.build([FRESH])
    times = compared_ms([(db, LIVED), (db, FRESH)], filters)
    db.show([LIVED, FRESH])
    table = Table(title, ["", "this index", "fresh build", "ratio"])
    megabytes = [db.size([index]) / 2**20 for index in (LIVED, FRESH)]
    table.add("file, MB", *megabytes, Check(megabytes[0] / megabytes[1], at_most=size_bound))
    table.add("segments", *(int(db.number(f"SELECT segments FROM ewah_index_info('{i.name}');"))
                            for i in (LIVED, FRESH)), "")
    table.add("dead rows", *(int(db.number(f"SELECT dead_rows FROM ewah_index_info('{i.name}');"))
                             for i in (LIVED, FRESH)), "")
    for label, (lived, fresh) in times.items():
        table.add(label, lived, fresh, Check(lived / fresh, at_most=time_bound))
    return table


def copy(bench: Bench) -> Report:
    file = bench.server.data / "facts.copy"
    with bench.copy_of_facts([]) as db:
        db.sql(f"COPY facts TO {quote(str(file))} (FORMAT binary); TRUNCATE facts; {LIVED.create};")
        progress("COPY")
        seconds = db.seconds(f"COPY facts FROM {quote(str(file))} (FORMAT binary)")
        file.unlink()
        loaded = _against_fresh(db, f"After COPY, which took {seconds:.1f} s")
        seconds = db.seconds("VACUUM facts")
        vacuumed = _against_fresh(db, f"After one VACUUM, which took {seconds:.1f} s", 2)
    return Report([loaded, vacuumed])


def churn(bench: Bench) -> Report:
    with bench.copy_of_facts([LIVED]) as db:
        db.show([LIVED])
        sizes = [db.size([LIVED]) / 2**20]
        finals = []
        for number in range(1, ROUNDS + 1):
            db.drop([FRESH])
            db.sql(f"""SELECT setseed({number / ROUNDS});
                UPDATE facts SET quantity = 1 + floor(random() * 50) WHERE random() < 0.1;
                VACUUM facts;""")
            sizes.append(db.size([LIVED]) / 2**20)
            if number % 5 == 0:
                progress(f"round {number} of {ROUNDS}: {sizes[-1]:.1f} MB")
            # Segments are rewritten in every second round, so two rounds show both states.
            if number >= ROUNDS - 1:
                finals.append(_against_fresh(db, f"After {number} rounds", 2, 3))
        fresh = db.size([FRESH]) / 2**20
    shown = [0, 1, 2, 5, *range(10, ROUNDS + 1, 10)]
    growth = Table("File size by round", ["", *map(str, shown), f"last {LAST_ROUNDS} / earlier"])
    growth.add("MB", *(sizes[number] for number in shown),
               Check(max(sizes[-LAST_ROUNDS:]) / max(sizes[:-LAST_ROUNDS]), at_most=1))
    plot = Curves("churn", "Index file under rounds of updating 10% and VACUUM", "round", "MB",
                  {"this index": list(enumerate(sizes)),
                   "fresh build at the end": [(0, fresh), (ROUNDS, fresh)]})
    return Report([growth, *finals], [plot])
