#!/usr/bin/env python3
"""Prints the tables of docs/performance.md. Needs a release build, Playwright, and Debian's auto-07p, chromium,
gfortran and time."""

import argparse
import json
import shutil
import statistics
import sys
import tempfile
from pathlib import Path
from typing import Any

import diffusion
import slider
from measure import Command, Cost, cost, cost_and_megabytes, median, megabytes
from peer import Workload

PROJECT = Path(__file__).resolve().parent.parent
HOPFOLD = PROJECT / "target/release/hopfold"
BARE = ["--out", "out", "--no-plots", "--quiet"]
DIAGRAMS = {
    "stage-cannibalism": "m1=0.05:10",
    "panic-sanctuary": "a3=0.01:0.37",
    "fear-refuge": "a=0.05:2",
    "prey-cannibalism": "K1=0.02:8",
    "hunting-cooperation": "w1=0.01:1",
}


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def afresh(command: Command, folder: Path) -> Cost:
    """With no earlier output to replace, as for AUTO."""
    shutil.rmtree(folder / "out", ignore_errors=True)
    return cost(command, folder)


def beside_auto(folder: Path, repeats: int) -> None:
    header("workload", "hopfold ms", "AUTO ms", "ratio", "hopfold MB", "AUTO MB")
    ratios = []
    for session in sorted((PROJECT / "tests/cases/speed").glob("*.json")):
        cost([HOPFOLD, "verify", session], folder)
        auto = Workload(session.stem, folder)
        command: Command = [HOPFOLD, "run", session, *BARE]
        # In turns, so that a change in the machine's load meets both.
        pairs = [(afresh(command, folder), auto.solve()) for _ in range(repeats)]
        own, other = (median(costs).cpu for costs in zip(*pairs, strict=True))
        ratios.append(other / own)
        memory = (f"{peak:.0f}" for peak in (megabytes(command, folder), auto.megabytes()))
        row(session.stem, f"{1e3 * own:.1f}", f"{1e3 * other:.1f}", f"{other / own:.1f}", *memory)
    row("geometric mean", "", "", f"{statistics.geometric_mean(ratios):.1f}", "", "")


def end_to_end(folder: Path, repeats: int) -> None:
    (folder / "whole").mkdir()
    auto = Workload("stage-cannibalism-equilibria", folder / "whole")
    command: Command = [HOPFOLD, "run", PROJECT / "sessions/hopf-points.json", "--out", "out"]
    pairs = [(afresh(command, folder), auto.compile_and_solve()) for _ in range(repeats)]
    header("end to end", "CPU ms", "elapsed ms")
    names = ["hopfold: three curves, figures and report", "AUTO: compile and run one curve"]
    for name, costs in zip(names, zip(*pairs, strict=True), strict=True):
        row(name, *(f"{1e3 * seconds:.0f}" for seconds in median(costs)))


def measured(command: Command, folder: Path, repeats: int) -> tuple[str, str]:
    return f"{median([afresh(command, folder) for _ in range(repeats)]).cpu:.3f}", f"{megabytes(command, folder):.0f}"


def diagrams(folder: Path, repeats: int) -> None:
    header("diagram of equilibria", "CPU s", "MB")
    for model, vary in DIAGRAMS.items():
        row(
            f"{model}, {vary}",
            *measured([HOPFOLD, "diagram", model, "--vary", vary, "--no-cycles", *BARE], folder, repeats),
        )


def other_kinds(folder: Path, repeats: int) -> None:
    header("forcing, maps and delays", "CPU s", "MB")
    for kind in ("forced", "maps", "delays"):
        for session in sorted((PROJECT / "tests/cases" / kind).glob("*.json")):
            row(f"{kind}/{session.stem}", *measured([HOPFOLD, "run", session, *BARE], folder, repeats))


def explorer(folder: Path, repeats: int) -> None:
    header("from a slider to the equilibria", "median ms", "slowest ms")
    for model, vary in DIAGRAMS.items():
        delays = slider.delays(HOPFOLD, model, vary, folder, 2 * repeats)
        row(model, f"{statistics.median(delays):.0f}", f"{max(delays):.0f}")


def of_diagrams(sessions: Path, parameters: int) -> list[Path]:
    """The sessions in a folder that have a diagram in so many parameters."""
    return [
        session
        for session in sorted(sessions.resolve().glob("*.json"))
        if any(
            run["type"] == "diagram" and len(run["vary"]) == parameters
            for run in json.loads(session.read_text())["runs"]
        )
    ]


def whole_diagrams(folder: Path, sessions: Path, other: Path | None) -> None:
    """Each is run once, in turns with what it is compared to."""
    header("whole diagrams", "sessions", "CPU s in all", "median", "95th percentile", "elapsed s in all")
    own: Command = [HOPFOLD, "--threads", "1"]
    lines = {"one parameter": own} | (
        {"the same, by the other build": [other.resolve(), "--threads", "1"]} if other else {}
    )
    planes: dict[str, Command] = {"two parameters": own, "the same, on two threads": [HOPFOLD, "--threads", "2"]}
    for parameters, commands in ((1, lines), (2, planes)):
        turns = [
            [afresh([*command, "run", session, *BARE], folder) for command in commands.values()]
            for session in of_diagrams(sessions, parameters)
        ]
        for name, costs in zip(commands, zip(*turns, strict=True), strict=False):
            times = sorted(one.cpu for one in costs)
            figures = (
                sum(times),
                statistics.median(times),
                times[int(0.95 * len(times))],
                sum(one.wall for one in costs),
            )
            row(name, len(times), *(f"{seconds:.2f}" for seconds in figures))
        if commands is planes and turns:
            gains = sorted(one.wall / two.wall for one, two in turns)
            header("speed on two threads beside one", "least", "median", "greatest")
            row("a plane", *(f"{gain:.2f}" for gain in (gains[0], statistics.median(gains), gains[-1])))


def first_build(folder: Path) -> None:
    spent = cost(["cargo", "build", "--release", "--target-dir", folder / "target"], PROJECT)
    header("first build", "CPU s", "elapsed s")
    row("cargo build --release", f"{spent.cpu:.0f}", f"{spent.wall:.0f}")


def cycles(options: dict[str, float]) -> dict[str, Any]:
    vary = {"a1": [1, 6]}
    return {
        "model": "prey-cannibalism",
        "runs": [
            {"id": "eq", "type": "equilibrium", "vary": vary},
            {"id": "lc", "type": "cycle", "from": "eq:H1", "vary": vary, "options": options},
        ],
    }


def growth(folder: Path, repeats: int) -> None:
    header("growth", "points", "CPU s", "MB")
    sessions = {f"cycles, {intervals:,} mesh intervals": cycles({"ntst": intervals}) for intervals in (200, 2000)}
    sessions |= {
        f"cycles, steps up to {step}": cycles({"MaxStepsize": step, "MaxNumPoints": 1e6}) for step in (0.002, 0.0002)
    }
    for name, session in sessions.items():
        (folder / "growth.json").write_text(json.dumps(session))
        cost([HOPFOLD, "verify", "growth.json"], folder)
        spent = measured([HOPFOLD, "run", "growth.json", *BARE], folder, min(repeats, 3))
        row(name, json.loads((folder / "out/results.json").read_text())["runs"][-1]["branches"][0]["points"], *spent)


def large_models(folder: Path) -> None:
    """Each is run once, with its claims checked."""
    header("Brusselator", "states", "CPU s", "MB")
    sessions = [("equilibria on a line", diffusion.line(cells)) for cells in (500, 5000, 50_000)]
    sessions += [("equilibria on a square", diffusion.square(70)), ("cycles on a line", diffusion.first_family())]
    for name, session in sessions:
        (folder / "large.json").write_text(json.dumps(session))
        spent, peak = cost_and_megabytes([HOPFOLD, "verify", "large.json"], folder)
        row(name, f"{len(session['state']):,}", f"{spent.cpu:.1f}", f"{peak:.0f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=11)
    parser.add_argument(
        "--diagrams", type=Path, default=PROJECT / "sessions", help="a folder of sessions to time whole"
    )
    parser.add_argument("--beside", type=Path, help="another build, to time those with too")
    parser.add_argument("--first-build", action="store_true", help="also time a build from nothing")
    options = parser.parse_args()
    repeats = max(options.repeats, 1)
    if not HOPFOLD.exists():
        sys.exit("run `cargo build --release` first")
    with tempfile.TemporaryDirectory() as scratch:
        for table in (beside_auto, end_to_end, diagrams, other_kinds, explorer, growth):
            table(Path(scratch), repeats)
        large_models(Path(scratch))
        whole_diagrams(Path(scratch), options.diagrams, options.beside)
        if options.first_build:
            first_build(Path(scratch))


if __name__ == "__main__":
    main()
