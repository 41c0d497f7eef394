#!/usr/bin/env python3
"""Usage: test_backends.py DEFAULT_BINARY LAPACK_BINARY. Both find the same special points in the reference cases."""

import csv
import itertools
import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path

CASES = Path(__file__).resolve().parent.parent / "tests/cases"


def computed(binary, case):
    """The special points, and for each run that spent its budget the pieces of its families of cycles."""
    with tempfile.TemporaryDirectory() as out:
        subprocess.run([binary, "run", case, "--out", out, "--no-plots", "--quiet"], capture_output=True, check=True)
        runs = json.loads(Path(out, "results.json").read_text())["runs"]
        pieces = {run["id"]: list(pieces_of(run, out)) for run in runs if is_spent(run)}
    points = [
        ((run["id"], point["type"]), point["parameters"], is_doubted(point, branch, run), place_of(point, run))
        for run in runs
        for branch in run["branches"]
        for point in branch["special"]
    ]
    return points, pieces


def is_spent(run):
    return len(run.get("vary", ())) == 1 and any(caveat["kind"] == "budget-spent" for caveat in run["caveats"])


def place_of(point, run):
    """The parameter, the period and the ranges of a cycle, by their columns."""
    if is_spent(run) and "period" in point["values"]:
        name = next(iter(run["vary"]))
        sizes = {key: value for key, value in point["values"].items() if key.endswith(("period", "_min", "_max"))}
        return {name: point["parameters"][name], **sizes}
    return None


def pieces_of(run, out):
    for branch in (branch for branch in run["branches"] if branch["type"] == "cycle"):
        with Path(out, branch["csv"]).open() as table:
            yield from itertools.pairwise(csv.DictReader(table))


def is_passed(place, pieces):
    """Once a budget runs out, rounding decides which families are followed, and how far."""

    def is_between(own, ends):
        low, high = sorted(float(end or "nan") for end in ends)
        return not abs(own - (low + high) / 2) > 0.75 * (high - low) + 1e-4 * abs(own)

    return any(all(is_between(own, (a.get(key), b.get(key))) for key, own in place.items()) for a, b in pieces)


def is_at(parameters, place, share=1e-6):
    return all(math.isclose(parameters[name], value, rel_tol=share, abs_tol=1e-9) for name, value in place.items())


def is_doubted(point, branch, run):
    """Whether the result itself says that the point may have only a few good digits, or a budget ends just after it."""
    places = [caveat["at"] for caveat in run["caveats"] if caveat["kind"] == "inaccurate"]
    gaps = [point["row"], branch["points"] - point["row"]]
    is_at_a_cut = any(end == "budget" and gap < 10 for end, gap in zip(branch["ends"], gaps, strict=False))
    return is_at_a_cut or any(place and is_at(point["parameters"], place) for place in places)


def unmatched(points, others, pieces):
    """The points in no doubt that have no partner of their own, though the other build has come there."""
    others, left = list(others), []
    for kind, place, doubted, on_family in sorted(points, key=lambda point: point[2]):
        # An NCH is extrapolated, to about 1e-7 of the ranges, which can be far wider than its values.
        # An inclination flip moves by about 1e-6 with the steps that lead to it, also within one build.
        is_rough = kind[1] in ("NCH", "IFS", "IFU")
        near = [it for it in others if it[0] == kind and is_at(it[1], place, 1e-5 if it[2] or is_rough else 1e-6)]
        if on_family:
            near = [
                other
                for other in near
                if other[3] and math.isclose(other[3]["period"], on_family["period"], rel_tol=1e-3)
            ]
        partner = min(near, key=lambda other: math.dist(other[1].values(), place.values()), default=None)
        if partner:
            others.remove(partner)
        elif not doubted and (not on_family or kind[0] not in pieces or is_passed(on_family, pieces[kind[0]])):
            left.append((kind, place))
    return left


def main():
    count = 0
    for case in sorted(CASES.glob("*/*.json")):
        (default, own_pieces), (lapack, other_pieces) = (computed(binary, case) for binary in sys.argv[1:3])
        lone = unmatched(default, lapack, other_pieces) + unmatched(lapack, default, own_pieces)
        assert not lone, (case, lone)
        count += sum(not doubted for _, _, doubted, _ in default)
    assert count > 0
    print(f"test both back ends agree on {count} special points ... ok")


if __name__ == "__main__":
    main()
