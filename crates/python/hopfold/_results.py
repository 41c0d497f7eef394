"""Results as objects. Their attributes have the names that `results.json` has."""

from __future__ import annotations

import base64
import csv
import html
import json
import math
import os
import tempfile
import traceback
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._table import Table, column_of, table_at

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

FilePath = str | os.PathLike[str]
Json = dict[str, Any]


class CaveatWarning(UserWarning):
    """Something may be missing or wrong. A run's `caveats` list it all."""


class ComputationError(RuntimeError):
    """A run failed. Whatever had been computed is in `results`."""

    def __init__(self, message: str, results: Results | None = None) -> None:
        super().__init__(message)
        self.results = results


@dataclass(frozen=True, eq=False)
class Point:
    """A special point: a bifurcation, an equilibrium, a marked value or the end of a trajectory."""

    label: str
    type: str
    parameters: dict[str, float] = field(repr=False)
    state: dict[str, float]
    values: Json
    row: int = field(repr=False)
    eigenvalues: NDArray[np.complex128] = field(repr=False)
    multipliers: NDArray[np.complex128] = field(repr=False)
    orbit: Table | None = field(repr=False)
    run: Run = field(repr=False)

    def follow(self, type: str, vary: Mapping[str, Sequence[float]] | None = None, **keys: Any) -> Run:
        """The curve of a type, such as `cycle` or `hopf`, that starts here. It varies what this run does, and `vary` too.

        The runs that lead here are computed again.
        """
        results, chain = self.run.results, [self.run]
        while chain[0].source is not None:
            chain.insert(0, results[chain[0].source])
        earlier = [run for run in results.session["runs"] if run["id"] in {own.id for own in chain}]
        name = type if all(own.id != type for own in chain) else f"{self.run.id}-{type}"
        ranges = dict(vary or {})
        # A curve of bifurcations needs one parameter more than the run has, and any other as many.
        needed = 1 if type in ("equilibrium", "cycle") else 2
        ranges = ranges if len(ranges) >= needed else {**self.run.vary, **ranges}
        new = {"id": name, "type": type, "from": f"{self.run.id}:{self.label}", **keys}
        # A phase response belongs to one cycle, so it varies nothing.
        if vary or type != "phase-response":
            new["vary"] = ranges
        return compute({**results.session, "runs": [*earlier, new], "expect": []}, results.folder, {}, None)[name]


@dataclass(frozen=True, eq=False)
class Branch:
    """A curve, a trajectory or a list of equilibria."""

    id: str
    type: str
    ends: list[str]
    table: Table
    special: list[Point] = field(repr=False)

    def to_pandas(self) -> pandas.DataFrame:
        """Its table as a data frame. This needs pandas."""
        return self.table.to_pandas()


class Run:
    """What one computation found."""

    def __init__(self, results: Results, computed: _native.Computed, position: int, raw: Json) -> None:
        self.results = results
        self.raw = raw
        """All that `results.json` has for it."""
        self.id: str = raw["id"]
        self.type: str = raw["type"]
        self.status: str = raw["status"]
        self.source: str | None = raw.get("from")
        self.vary: dict[str, list[float]] = raw.get("vary", {})
        self.regimes: list[Json] = raw.get("regimes", [])
        self.caveats: list[Json] = raw["caveats"]
        self.warnings: list[str] = raw.get("warnings", [])
        self.orbit_diagram = table_at(computed, position)
        self.members: Table | None = None
        """The table of a sweep."""
        self.branches = [self._branch(computed, (position, own), branch) for own, branch in enumerate(raw["branches"])]
        self._computed = computed

    def _branch(self, computed: _native.Computed, place: tuple[int, int], raw: Json) -> Branch:
        def point(position: int, own: Json) -> Point:
            parameters, state = (
                {k: math.nan if v is None else v for k, v in own[key].items()} for key in ("parameters", "state")
            )
            eigenvalues, multipliers = (
                np.array(
                    [complex(*(math.nan if part is None else part for part in pair)) for pair in own.get(key, [])],
                    dtype=complex,
                )
                for key in ("eigenvalues", "multipliers")
            )
            orbit = table_at(computed, *place, position)
            return Point(
                own["label"],
                own["type"],
                parameters,
                state,
                own["values"],
                own["row"],
                eigenvalues,
                multipliers,
                orbit,
                self,
            )

        points = [point(position, own) for position, own in enumerate(raw["special"])]
        return Branch(raw["id"], raw["type"], raw["ends"], table_at(computed, *place) or Table({}), points)

    @property
    def special(self) -> list[Point]:
        """Each special point once, by the first varied parameter."""
        points = {point.label: point for branch in reversed(self.branches) for point in branch.special}
        first = next(iter(self.vary), None)
        return sorted(
            points.values(), key=lambda point: point.parameters[first] if first else int(point.label[len(point.type) :])
        )

    def __getitem__(self, label: str) -> Point:
        """The special point with a label, such as `H1`."""
        if (found := next((point for point in self.special if point.label == label), None)) is None:
            raise KeyError(f"there is no point `{label}`, only {', '.join(point.label for point in self.special)}")
        return found

    def to_pandas(self) -> pandas.DataFrame:
        """The special points as a data frame. This needs pandas."""
        import pandas

        return pandas.DataFrame(self._rows(), index=[point.label for point in self.special])

    def _rows(self) -> list[Json]:
        return [
            {"type": point.type, **point.values, **{name: point.parameters[name] for name in self.vary}, **point.state}
            for point in self.special
        ]

    def plot(
        self, ax: Axes | None = None, *, x: str | None = None, y: str | None = None, labels: bool = True, **style: Any
    ) -> Axes:
        """Draws on matplotlib axes, and returns them. `x` and `y` name columns, and `style` goes to each line."""
        from ._plot import plot

        return plot(self, ax, (x, y), labels, style)

    def __repr__(self) -> str:
        return self._computed.summary(self.id)

    def _repr_html_(self) -> str:
        parts = [f"<pre>{html.escape(repr(self))}</pre>"]
        parts += [
            f"<p><b>{html.escape(caveat['kind'])}</b>: {html.escape(caveat['text'])}</p>"
            for caveat in _first_of_each_kind(self.caveats)
        ]
        if svg := self._computed.figure(self.id):
            parts.insert(
                0,
                f'<img alt="the figure" style="max-width: 40em" src="data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}">',
            )
        return "\n".join(parts)


class Results:
    """Every run of a session. Indexing takes a run's id."""

    def __init__(self, computed: _native.Computed, folder: Path) -> None:
        raw = json.loads(computed.json())
        self.folder = folder
        """What the session's files are relative to."""
        self.session: Json = raw["session"]
        self.states: list[str] = raw["states"]
        self.equations: list[str] = raw["equations"]
        self.labels: dict[str, str] = raw.get("labels", {})
        self.runs = [Run(self, computed, position, run) for position, run in enumerate(raw["runs"])]

    def __getitem__(self, id: str | int) -> Run:
        if isinstance(id, int):
            return self.runs[id]
        if (found := next((run for run in self.runs if run.id == id), None)) is None:
            raise KeyError(f"there is no run `{id}`, only {', '.join(run.id for run in self.runs)}")
        return found

    @property
    def branches(self) -> list[Branch]:
        """Those of all runs."""
        return [branch for run in self.runs for branch in run.branches]

    @property
    def special(self) -> list[Point]:
        """Those of all runs."""
        return [point for run in self.runs for point in run.special]

    def __repr__(self) -> str:
        return "".join(map(repr, self.runs))

    def _repr_html_(self) -> str:
        return "\n".join(run._repr_html_() for run in self.runs)


def compute(
    session: Mapping[str, Any] | None, path: Path, values: Mapping[str, float], out: FilePath | None
) -> Results:
    """Runs a session whose files are relative to `path`, or else the session in the file `path`."""
    text = None if session is None else json.dumps(_plain(session))
    with tempfile.TemporaryDirectory() as scratch:
        computed = _native.run(text, path, list(values.items()), out or scratch, out is not None)
        results = Results(computed, (path.parent if session is None else path).resolve())
        for run in results.runs:
            if run.raw.get("sweep"):
                with Path(out or scratch, run.raw["sweep"]["csv"]).open(encoding="utf-8", newline="") as file:
                    run.members = Table(
                        {name: column_of(cells) for name, *cells in zip(*csv.reader(file), strict=True)}
                    )
    for run in results.runs:
        if run.warnings:
            more = f" (and {len(run.warnings) - 1} more in `warnings`)" if len(run.warnings) > 1 else ""
            warnings.warn(f"{run.id}: {run.warnings[0]}{more}", CaveatWarning, stacklevel=_callers_depth())
    if failures := [f"{run.id}: {run.raw.get('message')}" for run in results.runs if run.status != "ok"]:
        raise ComputationError("\n".join(failures), results)
    return results


def _callers_depth() -> int:
    """How far up the first frame outside this package is, counted from the caller."""
    frames = traceback.extract_stack()[-2::-1]
    return next(
        (depth for depth, frame in enumerate(frames, 1) if Path(frame.filename).parent != Path(__file__).parent), 1
    )


def _plain(value: Any) -> Any:
    """What JSON has for NumPy's numbers, for paths, and for an infinite bound."""
    match value:
        case Mapping():
            return {str(key): _plain(item) for key, item in value.items()}
        case np.ndarray() | np.generic():
            return _plain(value.tolist())
        case list() | tuple() | range():
            return [_plain(item) for item in value]
        case os.PathLike():
            return os.fspath(value)
        case float() if math.isinf(value):
            return None
    return value


def _first_of_each_kind(caveats: list[Json]) -> list[Json]:
    return list({caveat["kind"]: caveat for caveat in reversed(caveats)}.values())[::-1]
