"""Rewrites one part's block of benchmarks.md, and its plots."""
from pathlib import Path

import plots
from report import Report, markdown

NAME = "benchmarks.md"


def _replace(text: str, block: str, content: str) -> str:
    begin, end = f"<!-- begin {block} -->", f"<!-- end {block} -->"
    if begin not in text or end not in text:
        text += f"\n{begin}\n{end}\n"
    return f"{text.partition(begin)[0]}{begin}\n\n{content}\n\n{end}{text.partition(end)[2]}"


def update(folder: Path, part: str, report: Report, hardware: str) -> None:
    (folder / "plots").mkdir(exist_ok=True)
    pieces = [markdown(report)]
    for plot in report.plots:
        (folder / "plots" / f"{plot.name}.svg").write_text(plots.draw(plot))
        pieces.append(f"![{plot.title}](plots/{plot.name}.svg)")
    text = _replace((folder / NAME).read_text(), part, "\n\n".join(pieces))
    (folder / NAME).write_text(_replace(text, "hardware", hardware))
