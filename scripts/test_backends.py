#!/usr/bin/env python3
"""Usage: test_backends.py DEFAULT_BINARY LAPACK_BINARY. Both find the same special points in the reference cases."""

import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path

CASES = Path(__file__).resolve().parent.parent / "tests/cases"


def special_points(binary, case):
    with tempfile.TemporaryDirectory() as out:
        subprocess.run([binary, "run", case, "--out", out, "--no-plots", "--quiet"], capture_output=True, check=True)
        runs = json.loads(Path(out, "results.json").read_text())["runs"]
    return [
        ((run["id"], point["type"]), point["parameters"], is_doubted(point, branch, run))
        for run in runs
        for branch in run["branches"]
        for point in branch["special"]
    ]


def is_at(parameters, place, share=1e-6):
    return all(math.isclose(parameters[name], value, rel_tol=share, abs_tol=1e-9) for name, value in place.items())


def is_doubted(point, branch, run):
    """Whether the result itself says that the point may have only a few good digits, or a budget ends just after it."""
    places = [caveat["at"] for caveat in run["caveats"] if caveat["kind"] == "inaccurate"]
    gaps = [point["row"], branch["points"] - point["row"]]
    is_at_a_cut = any(end == "budget" and gap < 10 for end, gap in zip(branch["ends"], gaps, strict=False))
    return is_at_a_cut or any(place and is_at(point["parameters"], place) for place in places)


def unmatched(points, others):
    """The points in no doubt that have no partner of their own."""
    others, left = list(others), []
    for kind, place, doubted in sorted(points, key=lambda point: point[2]):
        near = [other for other in others if other[0] == kind and is_at(other[1], place, 1e-5 if other[2] else 1e-6)]
        partner = min(near, key=lambda other: math.dist(other[1].values(), place.values()), default=None)
        if partner:
            others.remove(partner)
        elif not doubted:
            left.append((kind, place))
    return left


def main():
    count = 0
    for case in sorted(CASES.glob("*/*.json")):
        default, lapack = (special_points(binary, case) for binary in sys.argv[1:3])
        lone = unmatched(default, lapack) + unmatched(lapack, default)
        assert not lone, (case, lone)
        count += sum(not doubted for _, _, doubted in default)
    assert count > 0
    print(f"test both back ends agree on {count} special points ... ok")


if __name__ == "__main__":
    main()
