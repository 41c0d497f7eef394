#!/usr/bin/env python3
"""Uses report.html in Chromium as a reader would. Needs a release build, `chromium` on PATH and Playwright."""

import itertools
import json
import shutil
import subprocess
import tempfile
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

HOPFOLD = Path(__file__).resolve().parent.parent / "target/release/hopfold"
MARKUP = '</script><img src=x onerror="window.injected=1"><b>&amp;'
# With k = 1 there are many Hopf points, close together.
WAVY = "b = β + k*exp(-w^2)*sin(8*w) - k*w^2/100"
SESSION = {
    "about": MARKUP,
    "model": {"equations": [f"x' = A - (b + 1)*x + x^2*y # {MARKUP}", "y' = b*x - x^2*y", WAVY]},
    "parameters": {"A": 2, "β": 5, "k": 0, "w": 0},
    "state": {"x": 1, "y": 1},
    "runs": [
        {"id": MARKUP, "type": "diagram", "vary": {"β": [1, 8]}, "at": {"β": [6]}, "orbit_diagram": True},
        {
            "id": f"{MARKUP} in time",
            "type": "simulate",
            "time": [0, 50],
            "basin": {"x": [0, 3], "y": [0, 3]},
            "starts": [{}],
        },
        {"id": "crowded", "type": "equilibrium", "vary": {"w": [-30, 30]}, "parameters": {"k": 1}},
        {"id": "sweep", "type": "sweep", "repeat": "crowded", "grid": {"A": [1.9, 2], "k": [0.9, 1]}},
        {"id": "kicks", "type": "phase-response", "parameters": {"β": 6}},
    ],
}
# Where the values (x, y) of the first diagram are in the window.
PIXEL = """(at) => {
    const { svg, plots } = views[0].chart, box = svg.getBoundingClientRect(), [x, y] = plots[0].place(at);
    return [box.left + x, box.top + y];
}"""


def check_diagram(page, run):
    expect(run.locator("h2")).to_contain_text(MARKUP)
    expect(run.locator(".fixed")).to_contain_text("A = 2")
    expect(run.locator(".regimes")).to_contain_text("cycle")
    chart = run.locator(".diagram")
    expect(chart.locator(".title.x")).to_have_text("β")

    chart.scroll_into_view_if_needed()
    page.mouse.move(*page.evaluate(PIXEL, [5, 2]))
    expect(chart.locator(".readout")).to_have_text("H1: 5, 2")
    page.mouse.click(*page.evaluate(PIXEL, [5, 2]))
    expect(run.locator(".detail .spectrum")).to_contain_text("2i")

    page.keyboard.down("Control")
    page.mouse.wheel(0, -300)
    page.keyboard.up("Control")
    chart.locator(".reset").click()
    before = page.evaluate("scrollY")
    page.mouse.wheel(0, 100)
    page.wait_for_function("before => scrollY > before", arg=before)
    expect(chart.locator(".reset")).to_be_hidden()

    run.locator(".axis-y").select_option("period")
    expect(chart.locator(".title.y")).to_have_text("period")
    run.locator(".log-x").check()
    left, middle, right = (page.evaluate(PIXEL, [x, 4])[0] for x in (1, 2, 4))
    assert abs(left + right - 2 * middle) < 1e-6

    run.locator("tr.point", has_text=" to ").first.click()
    expect(run.locator(".detail .spectrum")).to_contain_text("multipliers")
    expect(run.locator(".orbit .data path")).to_be_attached()


def check_labels(run):
    run.scroll_into_view_if_needed()
    expect(run.locator(".label").nth(3)).to_be_attached()
    boxes = [label.bounding_box() for label in run.locator(".label").all()]
    for a, b in itertools.combinations(boxes, 2):
        assert any(
            a[at] + a[size] <= b[at] or b[at] + b[size] <= a[at] for at, size in (("x", "width"), ("y", "height"))
        )


def check(page):
    expect(page.locator(".about")).to_have_text(MARKUP)
    expect(page.locator(".equations")).to_contain_text("x^2*y")
    expect(page.locator("nav a")).to_have_count(len(SESSION["runs"]))
    diagram, trajectory, crowded, sweep, kicks = page.locator(".run").all()
    expect(kicks.locator(".axis-y")).to_have_value("Z_x")
    check_diagram(page, diagram)
    check_labels(crowded)
    for run, view, drawn in (
        (diagram, "orbit diagram x", "text=maxima of x"),
        (diagram, "surface", ".data path"),
        (trajectory, "phase", "text=x′ = 0"),
        (trajectory, "basins", ".area"),
        (sweep, "map", ".area"),
    ):
        run.locator(".views button", has_text=view).click()
        expect(run.locator(".diagram").locator(drawn).first).to_be_attached()
    assert page.locator("img, b").count() == 0 and page.evaluate("window.injected") is None


def main():
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        Path(scratch, "s.json").write_text(json.dumps(SESSION))
        subprocess.run([HOPFOLD, "run", "s.json", "--out", "out", "--quiet"], cwd=scratch, check=True)
        # Alone in a folder and offline, so it can need nothing else.
        report = Path(scratch, "out/report.html").rename(Path(scratch, "report.html"))
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_context(offline=True).new_page()
        errors, requests = [], []
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(report.as_uri())
        check(page)
        assert not errors and requests == [report.as_uri()], (errors, requests)
    print("test report in Chromium ... ok")


if __name__ == "__main__":
    main()
