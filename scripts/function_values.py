#!/usr/bin/env python3
"""Prints crates/model/tests/function-values.txt: each function, at 400 digits, at the edges of its domain.

A line has the function, its argument, and the doubles just below and just above its true value.
"""

import math
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import mpmath  # type: ignore[import-untyped]

Exact = Callable[[Any], Any]

SMALL = [5e-324, 1e-310, 1e-160, 1e-9, 0.099, 0.101, 0.7]
NEAR_ONE = [1 - 2**-53, 1 - 1e-13, 0.999999999, 0.99999, 0.99]
ABOVE_ONE = [1 + 2**-52, 1 + 1e-13, 1.000000001, 1.00001, 1.01]
LARGE = [2.5, 19.0, 700.0, 709.9, 711.0, 745.0, 800.0]
HUGE = [1e16, 1e160, sys.float_info.max]
TURNS = [math.pi / 2, math.pi, 3 * math.pi / 2, 2 * math.pi, 1e6 * math.pi, 1e22]
# Just inside and outside the radius of each order's series.
RADII = [0.6 * order + side for order in range(1, 6) for side in (-0.01, 0.01)]


def both_signs(values: list[float]) -> list[float]:
    return values + [-value for value in values]


def exprel(order: int, x: Any) -> Any:
    """The integral of t^order exp(x t) over [0, 1]."""
    return mpmath.hyp1f1(order + 1, order + 2, x) / (order + 1)


def sinc(order: int, x: Any) -> Any:
    return (mpmath.j**order * exprel(order, mpmath.j * x)).real


def functions() -> dict[str, tuple[Exact, list[float]]]:
    positive = SMALL + NEAR_ONE + [1.0] + ABOVE_ONE + HUGE
    groups = [
        (["exp", "sinh", "cosh", "tanh", "erf"], both_signs(SMALL + LARGE)),
        (["ln", "log10", "sqrt"], positive),
        (["sin", "cos", "tan"], both_signs(SMALL + TURNS)),
        (["asin", "acos", "atanh"], both_signs(SMALL + NEAR_ONE)),
        (["atan", "asinh"], both_signs(SMALL + HUGE)),
        (["acosh"], [1.0] + ABOVE_ONE + LARGE + HUGE),
    ]
    table = {name: (getattr(mpmath, name), places) for names, places in groups for name in names}
    table["log2"] = (partial(mpmath.log, b=2), positive)
    for order in range(6):
        places = both_signs([1e-9, 0.099, 0.101, *RADII[max(0, 2 * order - 2) : 2 * order], 19.0, 700.0, 711.0])
        table[f"exprel{order}"] = (partial(exprel, order), places)
        table[f"sinc{order}"] = (partial(sinc, order), places)
    return table


def doubles_around(value: Any) -> tuple[float, float]:
    nearest = float(value)
    below = nearest if nearest <= value else math.nextafter(nearest, -math.inf)
    above = nearest if nearest >= value else math.nextafter(nearest, math.inf)
    return below, above


def main() -> None:
    mpmath.mp.dps = 400
    for name, (function, places) in functions().items():
        for place in places:
            print(name, place, *doubles_around(function(mpmath.mpf(place))))


if __name__ == "__main__":
    main()
