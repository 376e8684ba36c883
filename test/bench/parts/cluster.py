"""What storing the table in the index's order gains."""
from database import index_on
from datasets import FACTS_8, Bench
from report import Check, Report, Table, progress
from timing import check_answers, workload_ms, yardstick_filters

TARGETS = {"bytes/row": 2, "rows ms, 4 col": 5}


def run(bench: Bench) -> Report:
    index = index_on("facts", "ewah", FACTS_8)
    with bench.copy_of_facts([index]) as db:
        filters = yardstick_filters(db, "facts", FACTS_8)
        rows = db.number("SELECT count(*) FROM facts;")

        def measure() -> dict[str, float]:
            return {"bytes/row": db.size([index]) / rows,
                    **workload_ms(db, index, filters, ["rows"])}

        before = measure()
        progress("CLUSTER")
        seconds = db.seconds(f"CLUSTER facts USING {index.name}")
        db.sql("VACUUM (ANALYZE) facts; CHECKPOINT;")
        check_answers(db, [index], filters[4])
        after = measure()
    table = Table(f"CLUSTER, which took {seconds:.1f} s", ["", "before", "after", "before / after"])
    for label in before:
        table.add(label, before[label], after[label],
                  Check(before[label] / after[label], at_least=TARGETS.get(label)))
    return Report([table])
