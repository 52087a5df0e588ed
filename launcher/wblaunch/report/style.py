"""The look that all figures share, and their way to bytes that are the same every time."""

import io
import warnings
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont, get_font
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from wbagent.errors import listed
from wblaunch.figure_formats import Format

MAKER = "wblaunch report"
"""Stands in every file that we write, so that ours can be told from the user's."""

INK, MUTED, FAINT = "#1c2430", "#5b6675", "#b4bcc7"
BLUE, RED, GREEN, ORANGE, PURPLE = "#1460c8", "#d42a20", "#11875d", "#f08c00", "#7b3fb8"
SKY = "#5590dc"
WIDTH_IN = 8.0
LONGEST_NAME = 36
"""A figure that has the room writes a name of this length in full."""
LEGEND_BELOW: dict[str, Any] = {
    "loc": "lower center",
    "fontsize": 8,
    "handlelength": 1.1,
    "columnspacing": 1.2,
}

_SETTINGS: dict[str, Any] = {
    "text.parse_math": False,  # a node may be called $x^2$
    "svg.fonttype": "none",  # text stays text, so the viewer finds a font for any script
    "svg.hashsalt": MAKER,
    "pdf.fonttype": 42,  # TrueType, since publishers refuse Type 3
    "font.size": 10,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 10.5,
    "axes.titlelocation": "left",
    "grid.color": "#e8ebef",
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "savefig.facecolor": "white",
    "savefig.dpi": 200,
}
_METADATA: dict[Format, dict[str, str | None]] = {
    "svg": {"Creator": MAKER, "Date": None},
    "png": {"Software": MAKER},
    "pdf": {"Creator": MAKER, "CreationDate": None},
}


@contextmanager
def house_style() -> Iterator[None]:
    """Make and render figures inside this. It sets the user's matplotlibrc aside."""
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not support")
        yield


def new_figure(height_in: float, width_in: float = WIDTH_IN) -> Figure:
    return Figure(figsize=(width_in, height_in), layout="constrained")


def render(figure: Figure, kind: Format) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format=kind, metadata=_METADATA[kind])
    return content.getvalue()


def glyph_notes(figures: Iterable[Figure], kind: Format) -> list[str]:
    """On the characters that these figures could not draw. Call it in `house_style`, after `render`."""
    lacking = {
        character: None
        for figure in (() if kind == "svg" else figures)
        for text in figure.findobj(Text)
        if text.get_visible() and not text.get_text().isascii()
        for character in text.get_text().replace("\n", "")
        if not get_font(findfont(text.get_fontproperties())).get_char_index(ord(character))
    }
    cause = f"the figures' font lacks {listed(list(lacking), separator=' ')}"
    return [f"{cause}, so {kind.upper()} has a box for each; SVG shows any script"] if lacking else []


def is_ours(path: Path) -> bool:
    """A PDF names its maker in its last object. Elsewhere, the name may be that of a figure inside it.

    A workbook names whoever saved it last.
    """
    if path.suffix == ".xlsx":
        with suppress(zipfile.BadZipFile, KeyError, zlib.error), zipfile.ZipFile(path) as book:
            return f"lastModifiedBy>{MAKER}<".encode() in book.read("docProps/core.xml")
        return False
    with path.open("rb") as file:
        opening = file.read(2000)
        part = (opening + file.read()).rpartition(b" 0 obj")[2] if opening.startswith(b"%PDF") else opening
    return MAKER.encode() in part


def short_number(value: float) -> str:
    return f"{value:,.10g}" if abs(value) < 1e7 else f"{value:.4g}".replace("e+0", "e").replace("e+", "e")


def percent(share: float, digits: int = 6) -> str:
    return f"{100 * share:,.0f}%" if 1 <= share < 1e4 else f"{100 * share:.{digits}g}%"


def short_name(name: str, most: int = 12) -> str:
    return name if len(name) <= most else f"{name[: most // 2]}…{name[1 - most // 2 :]}"


def plain_ticks(axis: Axis, whole: bool = True) -> None:
    axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=whole, min_n_ticks=1))
    axis.set_major_formatter(FuncFormatter(lambda value, _: short_number(value)))


def log_ticks(axis: Axis) -> None:
    """Plain numbers, since matplotlib's own powers of ten need the mathematics that we turn off."""
    least, most = axis.get_view_interval()
    if axis.get_scale() == "log":
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if most < 300 * least else (1,)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: short_number(value)))
    axis.set_minor_formatter(NullFormatter())
