"""A run on matplotlib axes: solid where stable, dashed where not, and dotted where that is not known."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from numpy.typing import NDArray

from ._results import Branch, Run

Column = NDArray[np.float64]
# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"]
IN_TIME = ("simulate", "phase-response")
STYLES = {1: ("stable ", "-"), 0: ("unstable ", "--"), -1: ("", ":")}


def plot(
    run: Run, axes: Axes | None, names: tuple[str | None, str | None], labels: bool, style: Mapping[str, Any]
) -> Axes:
    states = [f"Z_{state}" for state in run.results.states] if run.type == "phase-response" else run.results.states
    usual = [*(["t"] if run.type in IN_TIME else run.vary), *states] * 2
    x, y = (name or other for name, other in zip(names, usual, strict=False))
    curves = [(branch, pair) for branch in run.branches for pair in _pairs(branch, x, y)]
    if not curves:
        raise KeyError(f"no branch has the columns `{x}` and `{y}`")
    axes = axes or pyplot.subplots()[1]
    kinds = list(dict.fromkeys(branch.type for branch in run.branches if branch.type != "equilibrium"))
    for branch, pair in curves:
        colour = "black" if branch.type == "equilibrium" else COLOURS[kinds.index(branch.type) % len(COLOURS)]
        _draw(
            axes,
            branch,
            pair,
            {"color": colour, "gid": branch.id, **style},
            [run.raw.get("angles", {}).get(name) for name in (x, y)],
        )
    marked = {
        point.label: (across[point.row], up[point.row])
        for branch, (across, up) in curves
        for point in branch.special
        if point.type not in ("END", "EQ", "PRC") and "unreachable" not in point.values
    }
    for label, place in marked.items():
        axes.plot(*place, "o", color="white", markeredgecolor="black", markersize=4, zorder=3, gid=label)
        if labels:
            axes.annotate(label, place, xytext=(4, 4), textcoords="offset points", fontsize="small")
    axes.set_xlabel(_text(run, x))
    axes.set_ylabel(_text(run, y))
    return axes


def _text(run: Run, name: str) -> str:
    return run.results.labels.get(name, name).replace("$", r"\$")


def _pairs(branch: Branch, x: str, y: str) -> list[tuple[Column, Column]]:
    """The columns of two quantities; for cycles, their least and their greatest values."""
    table = branch.table
    across, up = (
        [table[own] for own in ([name] if name in table else [f"{name}_min", f"{name}_max"]) if own in table]
        for name in (x, y)
    )
    hidden = table.get("unreachable", 0) == 1
    count = max(len(across), len(up)) if across and up else 0
    return [(across[k % len(across)], np.where(hidden, np.nan, up[k % len(up)])) for k in range(count)]


def _draw(
    axes: Axes, branch: Branch, pair: tuple[Column, Column], style: dict[str, Any], turns: list[float | None]
) -> None:
    if branch.type in IN_TIME:
        axes.plot(*pair, **style)
        return
    verdicts = np.nan_to_num(branch.table["stable"], nan=-1)
    for verdict, (word, dashes) in STYLES.items():
        name = f"{word}{branch.type}"
        is_named = any(line.get_label() == name for line in axes.lines)
        own = {"label": f"_{name}" if is_named else name, **style}
        if branch.type == "equilibria":
            chosen = verdicts == verdict
            if chosen.any():
                axes.plot(
                    *(column[chosen] for column in pair),
                    "o",
                    **{"fillstyle": "full" if verdict == 1 else "none", **own},
                )
        elif (pieces := _pieces(pair, verdicts, turns) == verdict).any():
            axes.plot(*(_joined(column, pieces) for column in pair), **{"linestyle": dashes, **own})


def _pieces(pair: tuple[Column, Column], verdicts: Column, turns: list[float | None]) -> Column:
    """The verdict between each two points: a bifurcation is not stable itself. NaN where an angle passes its turn's end."""
    pieces: Column = np.maximum(verdicts[:-1], verdicts[1:])
    for column, turn in zip(pair, turns, strict=True):
        if turn:
            pieces[abs(np.diff(column)) > turn / 2] = np.nan
    return pieces


def _joined(column: Column, chosen: NDArray[np.bool_]) -> Column:
    """The chosen pieces as one line, with NaN in its gaps."""
    starts, ends = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2).T
    return np.concatenate([np.append(column[start : end + 1], np.nan) for start, end in zip(starts, ends, strict=True)])
