"""The computations. Each makes a session, and further keywords are the keys of its run."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ._results import FilePath, Results, Run, compute

Model = FilePath | Sequence[str]
"""A built-in model's name, the path of a file, or equations as text or as lines."""
Values = Mapping[str, float]
Ranges = Mapping[str, Sequence[float | None]]


def diagram(
    model: Model,
    vary: Ranges,
    *,
    parameters: Values | None = None,
    state: Values | None = None,
    within: Ranges | None = None,
    aux: Sequence[str] = (),
    out: FilePath | None = None,
    **keys: Any,
) -> Run:
    """Every curve in the region, in one parameter or two, with the table of what is stable."""
    return _one(model, {"type": "diagram", "vary": vary, **keys}, (parameters, state, within), aux, out)


def simulate(
    model: Model,
    time: float | Sequence[float] = 1000,
    *,
    parameters: Values | None = None,
    state: Values | None = None,
    within: Ranges | None = None,
    aux: Sequence[str] = (),
    out: FilePath | None = None,
    **keys: Any,
) -> Run:
    """A trajectory up to a time, or between two, with what it settles on."""
    span = time if hasattr(time, "__len__") else [0, time]
    return _one(model, {"type": "simulate", "time": span, **keys}, (parameters, state, within), aux, out)


def equilibria(
    model: Model,
    *,
    parameters: Values | None = None,
    state: Values | None = None,
    within: Ranges | None = None,
    aux: Sequence[str] = (),
    out: FilePath | None = None,
    **keys: Any,
) -> Run:
    """Every equilibrium in the region, with its stability."""
    return _one(model, {"type": "equilibria", **keys}, (parameters, state, within), aux, out)


def run(
    session: FilePath | Mapping[str, Any], *, parameters: Values | None = None, out: FilePath | None = None
) -> Results:
    """Runs a session: the path of its file, or a dict. `parameters` win over its own, and `out` gets the usual files."""
    if isinstance(session, Mapping):
        return compute(session, Path.cwd(), parameters or {}, out)
    return compute(None, Path(session), parameters or {}, out)


def _one(
    model: Model,
    keys: dict[str, Any],
    given: tuple[Values | None, Values | None, Ranges | None],
    aux: Sequence[str],
    out: FilePath | None,
) -> Run:
    session = {name: value or {} for name, value in zip(("parameters", "state", "within"), given, strict=True)}
    rest = {
        "model": _source(model),
        "aux": [aux] if isinstance(aux, str) else aux,
        "runs": [{"id": keys["type"], **keys}],
    }
    return compute({**session, **rest}, Path.cwd(), {}, out).runs[0]


def _source(model: Model) -> str | dict[str, Any]:
    if not isinstance(model, str | os.PathLike):
        return {"equations": list(model)}
    if isinstance(model, str) and not os.path.isfile(model):
        if "=" in model or "\n" in model or "<-" in model:
            return {"equations": model.splitlines()}
        if not any(sign in model for sign in "./\\"):
            return model
    return {"file": os.fspath(model)}
