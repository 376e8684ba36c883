"""Runs the chosen parts inside with-server, and publishes each one's figures as it ends."""
import argparse
import dataclasses
import json
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import Callable

import page
from database import BenchError
from datasets import Bench
from parts import (cluster, column_order, counts, first_row, inserts, kernels, losses, paper,
                   planner, ranges, rivals, scale, upkeep)
from report import Report, markdown, misses, progress
from server import Server

DOCS = Path(__file__).resolve().parents[2] / "docs"
SMALLEST_SCALE = 0.001

# facts-8 is first because it leaves its rivals' indexes to the others. The last four push the
# shared table out of the cache.
PARTS: dict[str, Callable[[Bench], Report]] = {
    "facts-8": rivals.facts_8, "facts-4d": rivals.facts_4d, "census-12": rivals.census_12,
    "ranges": ranges.run, "counts": counts.run, "first-row": first_row.run, "losses": losses.run,
    "planner": planner.run, "cluster": cluster.run, "parallel": scale.parallel,
    "column-order": column_order.run, "inserts": inserts.run, "copy": upkeep.copy,
    "churn": upkeep.churn, "kernels": kernels.run, "paper": paper.run,
    "defaults": rivals.defaults, "scale": scale.growth, "scale-cached": scale.cached_growth,
}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="test/bench/run")
    parser.add_argument("--scale", type=float, default=1.0)
    parser.add_argument("--output", type=Path)
    parser.add_argument("--check-arguments", action="store_true", help=argparse.SUPPRESS)
    parser.add_argument("parts", nargs="*", metavar="PART")
    args = parser.parse_intermixed_args()
    if not SMALLEST_SCALE <= args.scale < float("inf"):
        parser.error(f"the scale must be a number of at least {SMALLEST_SCALE}")
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"no part is called {min(unknown)}; there are: {' '.join(PARTS)}")
    if args.output is None:
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        args.output = cache / "ewahbitmap" / "bench" / f"scale-{args.scale:g}"
    return args


def publish(name: str, report: Report, bench: Bench, output: Path) -> None:
    hardware = bench.server.describe()
    record = {"scale": bench.scale, "hardware": hardware, **dataclasses.asdict(report)}
    (output / f"{name}.json").write_text(json.dumps(record, indent=1) + "\n")
    print(f"\n## {name}\n\n{markdown(report)}\n", flush=True)
    if not (output / page.NAME).exists():
        (output / page.NAME).write_text((DOCS / page.NAME).read_text())
    for folder in [output, DOCS] if bench.scale >= 1 else [output]:
        page.update(folder, name, report, hardware)


def main() -> int:
    args = parse_arguments()
    if args.check_arguments:
        return 0
    args.output.mkdir(parents=True, exist_ok=True)
    missed: list[str] = []
    failed: list[str] = []
    with Server(f"bench-{args.scale:g}") as server:
        bench = Bench(server, args.scale)
        for name in (name for name in PARTS if name in args.parts or not args.parts):
            progress(f"{name}: starting")
            start = time.monotonic()
            try:
                report = PARTS[name](bench)
            except (BenchError, subprocess.CalledProcessError) as error:
                progress(f"{name}: FAILED: {error}")
                failed.append(name)
                server.restart()
                continue
            if not report.tables:
                progress(f"{name}: skipped, as EWAH_DATA does not give Census-Income")
                continue
            publish(name, report, bench, args.output)
            missed += [f"{name}: {miss}" for miss in misses(report)]
            progress(f"{name}: took {time.monotonic() - start:.0f} s")
    print(f"Targets missed: {len(missed)}", *(f"- {miss}" for miss in missed), sep="\n")
    print(f"Figures and plots are in {args.output}")
    if failed:
        print(f"Parts that failed: {' '.join(failed)}")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
