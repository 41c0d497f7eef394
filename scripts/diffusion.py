"""Sessions of the Brusselator with diffusion, on a line or a square, with the edges held at the uniform state."""

import itertools
import math
from typing import Any

Session = dict[str, Any]
Cell = tuple[int, ...]
A, DU, DV = 2, 0.008, 0.004


def model(side: int, axes: int) -> Session:
    cells = list(itertools.product(range(1, side + 1), repeat=axes))

    def name(species: str, cell: Cell) -> str:
        is_inside = all(1 <= place <= side for place in cell)
        return species + "_".join(map(str, cell)) if is_inside else {"u": "a", "v": "b/a"}[species]

    def spread(species: str, cell: Cell) -> str:
        beside = [(*cell[:axis], cell[axis] + step, *cell[axis + 1 :]) for axis in range(axes) for step in (-1, 1)]
        around = " + ".join(name(species, other) for other in beside)
        return f"D{species}*{(side + 1) ** 2}*({around} - {2 * axes}*{name(species, cell)})"

    equations: list[str] = []
    state: dict[str, float] = {}
    for cell in cells:
        u, v = name("u", cell), name("v", cell)
        equations += [
            f"{u}' = {spread('u', cell)} + a - (b + 1)*{u} + {u}^2*{v}",
            f"{v}' = {spread('v', cell)} + b*{u} - {u}^2*{v}",
        ]
        state |= {u: A, v: 4.5 / A}
    return {"model": {"equations": equations}, "parameters": {"a": A, "b": 4.5, "Du": DU, "Dv": DV}, "state": state}


def hopf_point(side: int, mode: Cell) -> float:
    """b = 1 + a^2 + (Du + Dv) * the mode's eigenvalue."""
    eigenvalue = sum((2 * (side + 1) * math.sin(waves * math.pi / (2 * side + 2))) ** 2 for waves in mode)
    return 1 + A**2 + (DU + DV) * eigenvalue


def equilibria(side: int, highest: float, modes: list[Cell]) -> Session:
    """`modes` has one for each Hopf point below b = `highest`."""
    # Rounding in the diffusion grows with the square of the side.
    rtol = 1e-8 if side <= 5000 else 1e-5
    points = [{"run": "eq", "type": "H", "parameters": {"b": hopf_point(side, mode)}, "rtol": rtol} for mode in modes]
    return model(side, len(modes[0])) | {
        "runs": [{"id": "eq", "type": "equilibrium", "vary": {"b": [4, highest]}}],
        "expect": [{"run": "eq", "type": "H", "count": len(modes)}, *points],
    }


def line(cells: int) -> Session:
    return equilibria(cells, 8, [(waves,) for waves in range(1, 6)])


def square(side: int) -> Session:
    return equilibria(side, 6, [(1, 1), (1, 2), (2, 2)])


def first_family() -> Session:
    """Of 1,000 states. The period is that of a simulation with SciPy's BDF at a tolerance of 1e-10."""
    session = equilibria(500, 5.3, [(1,)])
    session["runs"].append({"id": "lc", "type": "cycle", "from": "eq:H1", "vary": {"b": [4, 7]}, "at": {"b": [5.5]}})
    session["expect"].append({"run": "lc", "type": "UZ", "values": {"period": 3.497511, "stable": True}, "rtol": 1e-6})
    return session
