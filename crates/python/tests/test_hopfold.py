"""The installed package. The Brusselator's Hopf point is at B = 1 + A^2, with the frequency A."""

import json
import math
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import hopfold
import matplotlib
import numpy as np
import pytest

matplotlib.use("agg")
BRUSSELATOR = "x' = A - (B + 1)*x + x^2*y\ny' = B*x - x^2*y\nA = 2\nB = 3\nx in [0, 20]\ny in [0, 20]"
LORENZ = ["x' = 10*(y - x)", "y' = x*(28 - z) - y", "z' = x*y - 8/3*z"]


@pytest.fixture(scope="module")
def found():
    return hopfold.diagram(BRUSSELATOR, vary={"B": (1, 6)})


def test_a_diagram_has_its_points_and_arrays(found):
    (hopf,) = found.special
    assert (hopf.type, hopf.parameters["B"]) == ("H", pytest.approx(5))
    assert sorted(hopf.eigenvalues.imag) == pytest.approx([-2, 2])
    table = found.branches[0].table
    assert isinstance(table["B"], np.ndarray) and table["y"] == pytest.approx(table["B"] / 2)
    assert list(found.branches[0].to_pandas()["x"]) == pytest.approx([2] * len(table["x"]))
    assert found.to_pandas().loc["H1", "omega"] == pytest.approx(2)


def test_a_curve_is_followed_from_a_point(found):
    curve = found["H1"].follow("hopf", {"A": (1, 3)}).branches[0].table
    assert curve["B"] == pytest.approx(1 + curve["A"] ** 2)
    cycles = found["H1"].follow("cycle", at={"B": np.array([5.0001])})
    assert cycles["UZ1"].orbit["t"][-1] == pytest.approx(math.pi, rel=1e-3)


def test_a_phase_response_is_taken_at_a_point():
    rates = "x' = mu*x - y - x*(x^2 + y^2)\ny' = x + mu*y - y*(x^2 + y^2)"
    cycle = hopfold.diagram(rates, vary={"mu": (-1, 1)}, at={"mu": [0.25]})
    point = next(point for point in cycle.special if point.type == "UZ" and point.orbit is not None)
    table = point.follow("phase-response").branches[0].table
    # The isochrons are rays, so Z = (-y, x) / mu.
    assert table["Z_x"] == pytest.approx(-4 * table["y"], abs=1e-5)


def test_a_model_is_a_name_a_path_or_text(tmp_path):
    (tmp_path / "model.txt").write_text(BRUSSELATOR)
    for model in (tmp_path / "model.txt", str(tmp_path / "model.txt"), BRUSSELATOR.splitlines()):
        assert hopfold.equilibria(model, parameters={"B": np.float32(4)})["EQ1"].state == pytest.approx(
            {"x": 2, "y": 2}
        )
    assert hopfold.equilibria("stage-cannibalism").results.states == ["x", "y", "z"]


def test_a_trajectory_has_its_helpers():
    table = hopfold.simulate("x' = -x\nE = x^2", 2, state={"x": 1}, aux=["E"]).branches[0].table
    assert table["E"] == pytest.approx(np.exp(-2 * table["t"]), rel=1e-6)


def test_a_session_is_a_dict_or_a_file_and_may_sweep(tmp_path):
    runs = [
        {"id": "eq", "type": "equilibrium", "vary": {"B": [1, 12]}},
        {"id": "all", "type": "sweep", "repeat": "eq", "grid": {"A": [1, 3]}},
    ]
    session = {"model": {"equations": BRUSSELATOR.splitlines()}, "runs": runs}
    assert hopfold.run(session)["all"].members["B"] == pytest.approx([2, 10])
    (tmp_path / "study.json").write_text(json.dumps(session))
    results = hopfold.run(tmp_path / "study.json", parameters={"A": 1}, out=tmp_path / "out")
    assert results["eq"]["H1"].parameters["B"] == pytest.approx(2) and (tmp_path / "out/report.html").exists()


def test_faults_have_the_commands_messages():
    with pytest.raises(hopfold.InputError, match="equation 1: `xy` has no value; for a product write `x\\*y`"):
        hopfold.equilibria("x' = xy\ny' = -y")
    with pytest.raises(hopfold.ComputationError, match="comes to rest") as failure:
        runs = [{"id": "eq", "type": "equilibria"}, {"id": "lc", "type": "cycle", "vary": {"B": [1, 4]}}]
        hopfold.run({"model": {"equations": BRUSSELATOR.splitlines()}, "state": {"x": 1, "y": 1}, "runs": runs})
    assert failure.value.results["eq"].special
    with pytest.warns(hopfold.CaveatWarning, match="`k` is never used") as caught:
        hopfold.equilibria(BRUSSELATOR + "\nk = 1")
    assert caught[0].filename == __file__


def test_a_plot_is_solid_just_where_it_is_stable(found):
    lines = {line.get_label(): line for line in found.plot(y="y", linewidth=3).lines}
    stable, unstable = lines["stable equilibrium"], lines["unstable equilibrium"]
    assert (stable.get_linestyle(), unstable.get_linestyle(), stable.get_linewidth()) == ("-", "--", 3)
    assert [np.nanmax(stable.get_xdata()), np.nanmin(unstable.get_xdata())] == pytest.approx([5, 5])


def test_a_cell_shows_a_figure_and_text_stays_text():
    shown = hopfold.diagram(BRUSSELATOR, vary={"B": (1, 6)}, id="<script>")._repr_html_()
    assert "<img" in shown and "H1" in shown and "<script>" not in shown


def test_other_threads_run_and_ctrl_c_ends_a_computation():
    # A process that is started in the background ignores the signal.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # The timer needs the interpreter's lock, and the computation would take minutes.
    threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        hopfold.simulate(LORENZ, 1e4, state={"x": 1, "y": 1, "z": 1}, starts=[{"x": k} for k in range(1, 1000)])
    time.sleep(1)
    before = time.process_time()
    time.sleep(0.5)
    assert time.process_time() - before < 0.25


def test_the_command_comes_with_the_module(tmp_path):
    command = Path(sys.executable).with_name("hopfold")
    done = subprocess.run(
        [command, "equilibria", "stage-cannibalism"], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert "EQ1" in done.stdout
    assert (
        subprocess.run([command, "equilibria", "nothing"], cwd=tmp_path, capture_output=True, check=False).returncode
        == 2
    )


@pytest.mark.parametrize(
    ("equations", "kind", "place"),
    [
        (["x[n+1] = p*x*(1 - x)", "x(0) = 0.3"], "PD", 3),
        (["x' = x*(1 - x(t - p/2))", "x(0) = 0.5"], "H", math.pi),
        # The mean of the growth rate vanishes there.
        (["x' = x*(p - 2.9 + sin(t) - x)", "x(0) = 0.5"], "BPC", 2.9),
    ],
)
def test_maps_delays_and_forcing(equations, kind, place):
    found = hopfold.diagram(equations, vary={"p": (2.5, 3.3)})
    assert [point.parameters["p"] for point in found.special if point.type == kind] == [pytest.approx(place)]
