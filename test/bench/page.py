"""Fills the blocks that the manual's pages keep for the parts, and draws their plots."""
import re
from pathlib import Path

import plots
from report import Plot, Table, markdown

NAMES = ["benchmarks.md", "paper.md"]


def _block(name: str) -> re.Pattern[str]:
    return re.compile(rf"(?<=<!-- begin {name} -->\n).*?(?=<!-- end {name} -->)", re.S)


def fill(folder: Path, block: str, content: str) -> bool:
    """Returns whether a page has the block."""
    for page in (folder / name for name in NAMES):
        text, count = _block(block).subn(lambda _: f"\n{content}\n\n", page.read_text())
        if count:
            page.write_text(text)
            return True
    return False


def draw(folder: Path, drawn: list[Plot]) -> None:
    (folder / "plots").mkdir(exist_ok=True)
    for plot in drawn:
        (folder / "plots" / f"{plot.name}.svg").write_text(plots.draw(plot))


def update(folder: Path, block: str, tables: list[Table], drawn: list[Plot], commit: str) -> None:
    """Every block names its commit, so that a figure of older code cannot pass for a new one."""
    pieces = [*(f"![{plot.title}](plots/{plot.name}.svg)" for plot in drawn),
              markdown(tables, targets=False), f"<sub>Measured at commit {commit}.</sub>"]
    if fill(folder, block, "\n\n".join(filter(None, pieces))):
        draw(folder, drawn)
