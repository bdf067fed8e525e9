"""What all plots share: their axes, the look of a curve, and the legend."""

import weakref
from collections.abc import Mapping
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.path import Path

from sbps_sionna._base import validators

# One more than the colours, so that the pairs do not repeat. Hollow markers of changing size and
# changing dashes let a curve show through another that lies on it.
_MARKERS, _SIZES = "osD^<>Ph*Xp", (5, 7, 4)
_DASHES = ("-", (0, (7, 2)), (0, (5, 1.5, 1, 1.5)))
# A user's figure grows only if a legend under its axes would take more than this share of it.
_LEGEND_SHARE = 0.45
# The lines whose labels are a user's text, the legends that we put inside their axes, and the
# figures that may grow for their legend.
_CURVES: weakref.WeakSet[Line2D] = weakref.WeakSet()
_INSIDE: weakref.WeakSet[Legend] = weakref.WeakSet()
_GROWING: weakref.WeakKeyDictionary[Any, float] = weakref.WeakKeyDictionary()


def may_grow(figure: Figure) -> Figure:
    """Let a figure of the package's own get taller, for a legend under its axes."""
    _GROWING[figure] = figure.get_figheight()
    return figure


def prepared(ax: Axes | None) -> Axes:
    """The given axes or new ones, with a grid."""
    matplotlib.rcParams.update({"pdf.fonttype": 42, "ps.fonttype": 42})
    if ax is None:
        import matplotlib.pyplot as plt

        figure, ax = plt.subplots(layout="constrained")
        may_grow(figure)
    if not isinstance(ax, Axes):
        raise ValueError(f"ax must be Matplotlib axes; got {validators.show(ax)}")
    ax.grid(True, alpha=0.3)
    return ax


def by_label(name: str, given: Any, what: str) -> dict[str, Any]:
    """An argument that maps labels to something."""
    if not isinstance(given, Mapping) or not given:
        raise ValueError(f"{name} must map labels to {what}; got {validators.show(given)}")
    return {str(label): value for label, value in given.items()}


def curve(ax: Axes, x: Any, y: Any, label: str, **style: Any) -> Line2D:
    """A line that looks unlike those before it, and whose label stays plain text."""
    i = sum(line in _CURVES for line in ax.lines)
    look: dict[str, Any] = {
        "marker": _MARKERS[i % len(_MARKERS)],
        "markersize": _SIZES[i % len(_SIZES)],
    }
    look |= {"linestyle": _DASHES[i % len(_DASHES)], "linewidth": 1.2, "markerfacecolor": "none"}
    (line,) = ax.plot(x, y, label=label, **look | style)
    _CURVES.add(line)
    return line


def _entries(ax: Axes) -> list[tuple[Any, str]]:
    """Matplotlib's, and curves of ours that it would hide for a leading underscore."""
    handles, labels = ax.get_legend_handles_labels()
    lines = [line for line in ax.lines if line in _CURVES or line in handles]
    others = [pair for pair in zip(handles, labels, strict=True) if pair[0] not in lines]
    return [(line, str(line.get_label())) for line in lines] + others


def _placed(ax: Axes, **options: Any) -> Legend:
    entries = _entries(ax)
    handles = [handle for handle, _ in entries]
    legend = ax.legend(handles, [""] * len(entries), fontsize="small", **options)
    for text, (handle, label) in zip(legend.get_texts(), entries, strict=True):
        text.set_text(label)
        if isinstance(handle, Line2D) and handle in _CURVES:
            text.set(parse_math=False, usetex=False)
    return legend


def _drawn_paths(ax: Axes) -> list[Path]:
    """All data on the axes, in pixels."""
    paths = [line.get_transform().transform_path(line.get_path()) for line in ax.lines]
    for group in ax.collections:
        paths += [group.get_transform().transform_path(path) for path in group.get_paths()]
        paths.append(Path(group.get_offset_transform().transform(np.array(group.get_offsets()))))
    paths += [patch.get_transform().transform_path(patch.get_path()) for patch in ax.patches]
    return [path for path in paths if len(np.asarray(path.vertices))]


def _is_clear(ax: Axes, legend: Legend) -> bool:
    box, frame = legend.get_window_extent(), ax.get_window_extent()
    fits = frame.contains(box.x0, box.y0) and frame.contains(box.x1, box.y1)
    box = box.padded(3)
    return fits and not any(
        box.count_contains(path.vertices) or path.intersects_bbox(box, filled=False)
        for path in _drawn_paths(ax)
    )


def _put_below(ax: Axes, figure: Figure) -> None:
    below = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 4.2}
    for columns in range(min(len(_entries(ax)), 5), 0, -1):
        box = _placed(ax, ncols=columns, frameon=False, **below).get_window_extent()
        if box.width <= ax.get_window_extent().width:
            break
    inches = box.height / figure.dpi
    needed = _GROWING[figure] + inches if figure in _GROWING else inches / _LEGEND_SHARE
    figure.set_figheight(max(figure.get_figheight(), needed))
    if figure.get_layout_engine() is None:  # or the legend would be off the image
        figure.set_layout_engine("tight")


def add_legend(ax: Axes) -> None:
    """A legend of all that has a label, in Matplotlib's best place, or below if that hides data."""
    figure: Any = ax.get_figure(root=True)
    if old := ax.get_legend():
        old.remove()
    figure.draw_without_rendering()
    if _is_clear(ax, legend := _placed(ax, loc="best")):
        _INSIDE.add(legend)
        return
    _put_below(ax, figure)
    for other in figure.axes:  # they have shrunk, so their legends may now hide something
        if other.get_legend() in _INSIDE:
            add_legend(other)
