"""What all figures share: the style, the colours, the phase-space panel and saving.

>>> with styled():
...     figure = new_figure(3, 3)
...     mesh = wigner_panel(figure.add_subplot(), [0, 1])
>>> [round(limit, 3) for limit in mesh.get_clim()]
[-0.637, 0.637]
"""

from contextlib import AbstractContextManager
from io import BytesIO
from typing import Any
from zlib import crc32

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from fockfit import checks
from fockfit.checks import Array, StateLike
from fockfit.files.writing import PathLike, atomic
from fockfit.maps.phase_space import framed_point_map
from fockfit.spaces import Frame, Space, occupied_levels

#: Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, BLACK, GREY = "#CC79A7", "#56B4E9", "#000000", "#777777"
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK, GREY)
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
DIVERGING, SEQUENTIAL = "RdBu_r", "viridis"

#: Estimators and solvers. Those that are compared with each other never share a colour.
METHOD_COLOURS = {
    "auto": BLUE,
    "likelihood": BLUE,
    "least-squares": BLACK,
    "scs": VERMILION,
    "qics": SKY,
    "rrr": ORANGE,
    "rrr-corrected": "#8C510A",
    "moments": GREEN,
    "cgan": PURPLE,
    "gradient": "#999933",
    "lbfgs": "#44AA99",
    "newton": "#332288",
    "interior": "#882255",
    "paper": GREY,
}

#: Keyword arguments of matplotlib, whose types differ from key to key.
Look = dict[str, Any]

_STYLE: Any = {
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "errorbar.capsize": 2.5,
    "font.size": 9,
    "image.cmap": SEQUENTIAL,
    "legend.frameon": False,
    "lines.markersize": 4.5,
    "pdf.fonttype": 42,
    "text.usetex": False,
}


def styled() -> AbstractContextManager[None]:
    """A block inside which figures get the shared style. The user's own settings return after."""
    return mpl.rc_context(_STYLE)


class Page(Figure):
    """A figure that a notebook draws, even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        with styled(), BytesIO() as picture:
            self.savefig(picture, format="png", dpi=100)
            return picture.getvalue()


def new_figure(width: float, height: float) -> Figure:
    """An empty figure of this size in inches."""
    return Page(figsize=(width, height), layout="constrained")


def method_colour(name: str) -> str:
    """The colour that this estimator or solver has in every figure."""
    return METHOD_COLOURS.get(name) or PALETTE[crc32(name.encode()) % len(PALETTE)]


def literal(text: object) -> str:
    """`text` as matplotlib must be given it, lest dollar signs start mathematics."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in str(text)).replace(
        "$", r"\$"
    )


def colour_bar(axes: Axes, drawn: ScalarMappable, label: str) -> None:
    """A colour bar beside `axes`, of the same height."""
    axes.figure.colorbar(drawn, cax=axes.inset_axes((1.04, 0, 0.05, 1)), label=label)


def signed_mesh(
    axes: Axes, x: Array, y: Array, values: Array, top: float | None = None
) -> QuadMesh:
    """`values[y, x]` on a diverging scale from −top to top. The axes give edges or centres."""
    top = top or float(np.nanmax(np.abs(values))) or 1.0
    return axes.pcolormesh(x, y, values, cmap=DIVERGING, vmin=-top, vmax=top, rasterized=True)


def wigner_panel(
    axes: Axes,
    state: StateLike,
    limit: float | None = None,
    *,
    top: float | None = None,
    colorbar: bool = True,
    frame: Frame | None = None,
) -> QuadMesh:
    """Draw W(α) of `state` over ±`limit`, with white at zero and the colours ending at ±`top`."""
    rho = checks.density(state)
    in_fock = Space.mode(len(rho)).framed(frame).to_fock(rho, 0.01).array
    limit = limit or float(np.sqrt(occupied_levels(in_fock, 0.02) - 0.5) + 1.3)
    axis = np.linspace(-limit, limit, int(np.clip(12 * limit**2, 161, 601)) | 1)
    wigner = framed_point_map(axis + 1j * axis[:, None], 0.0, len(rho), frame).forward(rho)
    mesh = signed_mesh(axes, axis, axis, wigner.reshape(len(axis), -1), top)
    axes.set(xlabel="Re α", ylabel="Im α", aspect="equal")
    if colorbar:
        colour_bar(axes, mesh, "W(α)")
    return mesh


def save_figure(figure: Figure, *paths: PathLike) -> None:
    """Write `figure` to each path, atomically, in the format of its suffix and without a date."""
    for path in paths:
        with styled(), atomic(path) as temporary:
            undated = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}
            figure.savefig(temporary, dpi=150, metadata=undated.get(temporary.suffix))
