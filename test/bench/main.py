"""Runs the chosen parts, and publishes each one's figures as it ends."""
import argparse
import dataclasses
import json
import os
import re
import subprocess
import sys
import time
from pathlib import Path
from typing import Callable

import page
from database import BenchError
from datasets import Bench
from parts import (cluster, column_order, counts, first_row, inserts, kernels, live, losses,
                   overhead, paper, planner, plans, ranges, rivals, scale, steady, suggest,
                   upkeep, whole)
from report import Groups, Overview, Report, markdown, misses, progress
from server import OwnServer, Server

DOCS = Path(__file__).resolve().parents[2] / "docs"
SMALLEST_SCALE = 0.001

# A part leaves its indexes and its rivals' times to later ones. From "defaults" on, they push the
# shared tables out of the cache.
PARTS: dict[str, Callable[[Bench], Report]] = {
    "dashboard": whole.dashboard, "lists": whole.lists, "star": whole.star,
    "flights": whole.flights, "flight-joins": whole.flight_joins, "suggest": suggest.run,
    "live": live.run, "steady": steady.run, "plans": plans.run, "pgbench": overhead.pgbench,
    "join-planning": overhead.join_planning, "facts-8": rivals.facts_8,
    "facts-4d": rivals.facts_4d, "census-12": rivals.census_12, "facts-seeds": rivals.facts_seeds,
    "census-seeds": rivals.census_seeds, "fetches": overhead.fetches, "ranges": ranges.run,
    "counts": counts.run, "first-row": first_row.run, "losses": losses.run,
    "planner": planner.run, "cluster": cluster.run, "parallel": scale.parallel,
    "column-order": column_order.run, "inserts": inserts.run, "include": inserts.with_include,
    "copy": upkeep.copy, "churn": upkeep.churn, "kernels": kernels.run, "paper": paper.run,
    "defaults": rivals.defaults, "dashboard-defaults": whole.defaults, "cold": whole.cold,
    "dashboard-10x": whole.dashboard_growth, "star-10x": whole.star_growth,
    "scale": scale.growth, "scale-cached": scale.cached_growth,
}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="test/bench/run")
    parser.add_argument("--scale", type=float, default=1.0)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", default="")
    parser.add_argument("--output", type=Path)
    parser.add_argument("--prepare", action="store_true")
    parser.add_argument("--use-server", action="store_true")
    parser.add_argument("--check-arguments", action="store_true", help=argparse.SUPPRESS)
    parser.add_argument("parts", nargs="*", metavar="PART")
    args = parser.parse_intermixed_args()
    if not SMALLEST_SCALE <= args.scale < float("inf"):
        parser.error(f"the scale must be a number of at least {SMALLEST_SCALE}")
    if args.seed < 0:
        parser.error("the seed must not be negative")
    try:
        re.compile(args.only)
    except re.error as error:
        parser.error(f"--only needs a regular expression: {error}")
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"no part is called {min(unknown)}; there are: {' '.join(PARTS)}")
    if args.output is None:
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        args.output = cache / "ewahbitmap" / "bench" / f"scale-{args.scale:g}"
    args.output = args.output.resolve()
    return args


def measured_commit() -> str:
    """The last commit that changed the extension's code."""
    def git(*arguments: str) -> str:
        return subprocess.run(["git", "-C", DOCS.parent, *arguments, "--", "src"], text=True,
                              capture_output=True).stdout.strip()
    return ((git("log", "-1", "--format=%h") or "unknown")
            + " with changes" * bool(git("status", "--porcelain")))


def update_overview(folder: Path, output: Path) -> None:
    """The plot of whole queries draws on several parts, which may have run at several times."""
    times: Overview = {}
    commits = []
    for path in (output / f"{name}.json" for name in PARTS):
        record = json.loads(path.read_text()) if path.exists() else {}
        for workload, group in record.get("overview", {}).items():
            times.setdefault(workload, {}).update(group)
            commits.append(record["commit"])
    plot = Groups("queries", "Whole queries", "ms, geometric mean; shorter is faster", times)
    page.update(folder, "overview", [], [plot], " and ".join(dict.fromkeys(commits)))


def publish(name: str, report: Report, bench: Bench, args: argparse.Namespace) -> None:
    print(f"\n## {name}\n\n{markdown(report.tables, targets=True)}\n", flush=True)
    if args.only:
        return
    hardware, commit = bench.server.describe(), measured_commit()
    record = {"scale": bench.scale, "hardware": hardware, "commit": commit,
              **dataclasses.asdict(report)}
    (args.output / f"{name}.json").write_text(json.dumps(record, indent=1) + "\n")
    page.draw(args.output, report.plots)
    for copy in (args.output / name for name in page.NAMES):
        if not copy.exists():
            copy.write_text((DOCS / copy.name).read_text())
    official = args.scale == 1 and args.seed == 1 and not args.use_server
    for folder in [args.output, DOCS] if official else [args.output]:
        page.update(folder, name, report.tables if report.page is None else report.page,
                    report.plots, commit)
        page.fill(folder, "hardware", hardware)
        if report.overview:
            update_overview(folder, args.output)


def run_parts(names: list[str], bench: Bench, args: argparse.Namespace) -> int:
    missed: list[str] = []
    failed: list[str] = []
    for name in names:
        progress(f"{name}: starting")
        start = time.monotonic()
        try:
            report = PARTS[name](bench)
        except (BenchError, subprocess.CalledProcessError) as error:
            progress(f"{name}: FAILED: {error}")
            failed.append(name)
            bench.server.reset()
            continue
        if not report.tables:
            progress(f"{name}: skipped, as EWAH_DATA does not give its table")
            continue
        publish(name, report, bench, args)
        missed += [f"{name}: {miss}" for miss in misses(report)]
        progress(f"{name}: took {time.monotonic() - start:.0f} s")
    print(f"Targets missed: {len(missed)}", *(f"- {miss}" for miss in missed), sep="\n")
    print(f"Figures and plots are in {args.output}")
    if failed:
        print(f"Parts that failed: {' '.join(failed)}")
    return 1 if failed else 0


def main() -> int:
    args = parse_arguments()
    if args.check_arguments:
        return 0
    args.output.mkdir(parents=True, exist_ok=True)
    names = [name for name in PARTS if name in args.parts or not args.parts]
    with Server() if args.use_server else OwnServer(f"bench-{args.scale:g}") as server:
        folder = server.sandbox if isinstance(server, OwnServer) else args.output
        bench = Bench(server, args.scale, args.seed, args.only, folder / f"files-{args.scale:g}")
        if not args.prepare:
            return run_parts(names, bench, args)
        whole.prepare(bench, names)
        rivals.prepare(bench, names)
    return 0


if __name__ == "__main__":
    sys.exit(main())
