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
    return {
        (run["id"], point["label"]): list(point["parameters"].values())
        for run in runs
        for branch in run["branches"]
        for point in branch["special"]
    }


def main():
    count = 0
    for case in sorted(CASES.glob("*/*.json")):
        default, lapack = (special_points(binary, case) for binary in sys.argv[1:3])
        assert default.keys() == lapack.keys(), (case, default.keys() ^ lapack.keys())
        for key, values in default.items():
            pairs = zip(values, lapack[key], strict=True)
            assert all(math.isclose(a, b, rel_tol=1e-6, abs_tol=1e-9) for a, b in pairs), (
                case,
                key,
                values,
                lapack[key],
            )
        count += len(default)
    assert count > 0
    print(f"test both back ends agree on {count} special points ... ok")


if __name__ == "__main__":
    main()
