"""AUTO-07p on the speed workloads. Needs Debian's auto-07p and gfortran.

`auto/NAME.constants` is a workload: its first paragraph is common, and each later one is one run of the solver.
"""

import re
import shutil
import sys
from pathlib import Path

from measure import Cost, cost, megabytes

FILES = Path(__file__).resolve().parent / "auto"


def setting(name: str, text: str) -> str:
    found = re.search(rf"\b{name} *= *'([\w-]+)'", text)
    if not found:
        sys.exit(f"no `{name}` in: {text}")
    return found[1]


class Workload:
    def __init__(self, name: str, folder: Path) -> None:
        objects = sorted(Path("/usr/lib/auto-07p/lib").glob("*.o"))
        if not objects or not shutil.which("gfortran"):
            sys.exit("install the packages auto-07p and gfortran")
        self.common, *self.runs = (FILES / f"{name}.constants").read_text().strip().split("\n\n")
        self.folder = folder / name
        self.folder.mkdir()
        model = setting("e", self.common)
        self.source = self.folder / f"{model}.f90"
        self.source.write_text((FILES / f"{model}.f90").read_text() + (FILES / "unused.f90").read_text())
        cost(["gfortran", "-O2", "-fopenmp", self.source, *objects, "-o", "solver"], self.folder)

    def solve(self) -> Cost:
        """The solver alone, summed over its processes."""
        costs = []
        for output in [*self.folder.glob("[bsd].*"), *self.folder.glob("fort.*")]:
            output.unlink()
        for run in self.runs:
            (self.folder / "fort.2").write_text(f"{self.common}\n{run}\n")
            costs.append(cost([self.folder / "solver"], self.folder))
            self.check(run)
        return Cost(sum(one.cpu for one in costs), sum(one.wall for one in costs))

    def megabytes(self) -> float:
        peaks = []
        for run in self.runs:
            (self.folder / "fort.2").write_text(f"{self.common}\n{run}\n")
            peaks.append(megabytes([self.folder / "solver"], self.folder))
        return max(peaks)

    def compile_and_solve(self) -> Cost:
        """As a user runs it, through AUTO's own driver. Only for workloads whose runs start from no other."""
        for built in [*self.folder.glob("*.o"), *self.folder.glob("*.exe")]:
            built.unlink()
        for index, run in enumerate(self.runs):
            (self.folder / f"c.{index}").write_text(f"{self.common}\n{run}\n")
        (self.folder / "all.auto").write_text("".join(f"run(c='{index}')\n" for index in range(len(self.runs))))
        spent = cost(["auto-07p", "all.auto"], self.folder)
        for run in self.runs:
            self.check(run)
        return spent

    def check(self, run: str) -> None:
        rows = [line.split() for line in (self.folder / f"b.{setting('sv', run)}").read_text().splitlines()]
        points = [row for row in rows if row and row[0] != "0"]
        if not points or points[-1][2] == "-9":
            sys.exit(f"AUTO did not converge in: {run}")
