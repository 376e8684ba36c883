"""What storing the table in the index's order gains."""
from database import index_on
from datasets import FACTS_8, Bench
from report import Check, Report, Table, progress
from timing import check_answers, compared_ms, yardstick_filters

TARGETS = {"bytes/row": 2, "rows ms, 4 col": 5}


def run(bench: Bench) -> Report:
    index = index_on("facts", "ewah", FACTS_8)
    with bench.copy_of_facts([index]) as db:
        filters = yardstick_filters(db, "facts", FACTS_8)
        rows = db.number("SELECT count(*) FROM facts;")
        size = db.size([index])
        db.show([index])
        progress("CLUSTER")
        seconds = db.seconds(f"CLUSTER facts USING {index.name}")
        db.sql("VACUUM (ANALYZE) facts; CHECKPOINT;")
        check_answers(db, [index], filters[4])
        figures = {"bytes/row": [size / rows, db.size([index]) / rows],
                   **compared_ms([(bench.facts(), index), (db, index)], filters, ["rows"])}
    table = Table(f"CLUSTER, which took {seconds:.1f} s", ["", "before", "after", "before / after"])
    for label, (before, after) in figures.items():
        table.add(label, before, after, Check(before / after, at_least=TARGETS.get(label)))
    return Report([table])
