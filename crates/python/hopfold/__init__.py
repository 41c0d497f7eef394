"""Bifurcation diagrams from typed equations, with no tuning.

>>> found = diagram("stage-cannibalism", vary={"m1": (0.05, 10)})
>>> hopf_points = [point.parameters["m1"] for point in found.special if point.type == "H"]
"""

from ._calls import diagram, equilibria, run, simulate
from ._native import InputError, __version__
from ._results import Branch, CaveatWarning, ComputationError, Point, Results, Run
from ._table import Table

__all__ = [
    "Branch",
    "CaveatWarning",
    "ComputationError",
    "InputError",
    "Point",
    "Results",
    "Run",
    "Table",
    "__version__",
    "diagram",
    "equilibria",
    "run",
    "simulate",
]
