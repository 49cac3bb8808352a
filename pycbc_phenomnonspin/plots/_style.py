"""What all figures share: colours, layout and saving."""

import io
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from .._support.files import PathLike, write_bytes

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
LINE_STYLES = ("-", "--", "-.", ":")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
COLOUR_MAP = "cividis"
SOLAR_MASS = r"M$_\odot$"


def new_figure(
    rows: int = 1,
    columns: int = 1,
    panel: tuple[float, float] = (6.4, 4.2),
    **options: Any,
) -> tuple[Figure, Any]:
    """A figure outside pyplot's state, and its 2-D array of axes.

    `panel` is the size of one set of axes, in inches.
    """
    figure = Figure(figsize=(panel[0] * columns, panel[1] * rows), layout="constrained")
    grid = figure.subplots(rows, columns, squeeze=False, **options)
    for axes in grid.flat:
        axes.set_prop_cycle(color=COLOURS)
        axes.grid(alpha=0.25)
    return figure, grid


def new_panels(
    count: int, most_columns: int, panel: tuple[float, float]
) -> tuple[Figure, list[Any]]:
    """A figure with `count` sets of axes, in as many rows as they need."""
    columns = min(count, most_columns)
    figure, grid = new_figure(-(-count // columns), columns, panel)
    for axes in grid.flat[count:]:
        axes.remove()
    return figure, list(grid.flat[:count])


def shared_legend(figure: Figure, **options: Any) -> None:
    """One legend below the figure, with each label of its axes once."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    figure.legend(entries.values(), entries, loc="outside lower center", **options)


def plain_log_ticks(axis: Any, steps: tuple[int, ...] = (1, 2, 5)) -> None:
    """Label a logarithmic axis with plain numbers, at these steps of each decade."""
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


def plain(text: str) -> str:
    """Keep a user's text, such as a file name, from being read as mathematics."""
    return text.replace("$", r"\$")


def save_figure(figure: Figure, path: PathLike, dpi: int = 130) -> None:
    """Write `figure` atomically, in the format that the path's ending names."""
    memory = io.BytesIO()  # Matplotlib's PDF writer fails twice over on a full disk.
    figure.savefig(memory, format=Path(path).suffix[1:], dpi=dpi)
    write_bytes(path, memory.getbuffer())
