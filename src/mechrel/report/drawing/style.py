"""One look for all figures. They are drawn without a display and embedded in the page."""

import base64
import io
import warnings
from dataclasses import dataclass
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

BLUE, ORANGE, GREEN, RED, GREY = "#1f5f9e", "#d9730d", "#2f855a", "#c0392b", "#718096"
_NARROWEST = 2e-4  # an axis that spanned a smaller share of its values would show rounding noise
COLOURS = (BLUE, ORANGE, GREEN, RED, "#7b4ea3", "#0e8f9b", "#8a6d3b", GREY)

matplotlib.rcParams.update(
    {
        "text.parse_math": False,  # a $ in a name stays a $
        "font.size": 10,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.grid": True,
        "axes.formatter.useoffset": False,
        "axes.axisbelow": True,
        "grid.color": "#e6e9ee",
        "axes.prop_cycle": cycler(color=COLOURS),
        "legend.frameon": False,
        "legend.fontsize": 9,
    }
)


@dataclass(frozen=True)
class Image:
    caption: str
    source: str


def canvas(x_label: str = "", y_label: str = "", height: float = 3.5) -> tuple[Figure, Any]:
    """An empty figure of the page's width, and its axes."""
    figure = Figure(figsize=(5.2, height), layout="constrained")
    axes = figure.add_subplot(xlabel=x_label, ylabel=y_label)
    return figure, axes


def _tick(value: float, _: object) -> str:
    mantissa, power = f"{value:.1e}".split("e")
    return f"{value:g}" if 0.01 <= value < 1e4 else f"{mantissa.removesuffix('.0')}e{int(power)}"


def plain_logarithms(axis: Any) -> None:
    """The stock labels of a logarithmic axis are mathtext, which is switched off."""
    low, high = sorted(axis.get_view_interval())
    if high < 2.5 * low:  # too narrow for round multiples, so the ticks are those of a linear axis
        axis.set_major_locator(MaxNLocator(5))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.12g}".replace("e-0", "e-")))
        axis.set_minor_formatter(NullFormatter())
        return
    if high < 100 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 8 * low else (1, 1.5, 2, 3, 4, 5, 6, 8)))
    axis.set_major_formatter(FuncFormatter(_tick))
    axis.set_minor_formatter(NullFormatter())


def png(figure: Figure) -> bytes:
    """The figure's pixels. An axis that is too narrow for its ticks to differ is first widened."""
    for axes in figure.axes:
        for axis, set_limits in ((axes.xaxis, axes.set_xlim), (axes.yaxis, axes.set_ylim)):
            low, high = axis.get_view_interval()
            if abs(high - low) < _NARROWEST * abs(high) and axes.get_label() != "<colorbar>":
                set_limits(*sorted([low * (1 - _NARROWEST), high * (1 + _NARROWEST)]))
            if axis.get_scale() == "log":
                plain_logarithms(axis)
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # glyphs that the font lacks
        figure.savefig(buffer, format="png", dpi=130, metadata={"Software": None})
    return buffer.getvalue()


def embed(figure: Figure, caption: str) -> Image:
    """The figure as an image that lies within the page."""
    return Image(caption, "data:image/png;base64," + base64.b64encode(png(figure)).decode())
