#!/usr/bin/env python3
"""Uses report.html in Chromium as a reader would. Needs a release build, `chromium` on PATH and Playwright."""

import json
import shutil
import subprocess
import tempfile
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

HOPFOLD = Path(__file__).resolve().parent.parent / "target/release/hopfold"
MARKUP = '</script><img src=x onerror="window.injected=1"><b>&amp;'
SESSION = {
    "about": MARKUP,
    "model": {"equations": [f"x' = A - (β + 1)*x + x^2*y # {MARKUP}", "y' = β*x - x^2*y"]},
    "parameters": {"A": 2, "β": 3},
    "runs": [
        {"id": MARKUP, "type": "diagram", "vary": {"β": [1, 8]}, "at": {"β": [6]}},
        {"id": f"{MARKUP} in time", "type": "simulate", "state": {"x": 1, "y": 1}, "time": [0, 50]},
    ],
}
# Where the curve's point (x, y) is in the window.
PIXEL = """(plot, [x, y]) => {
    const { xaxis, yaxis } = plot._fullLayout, box = plot.getBoundingClientRect();
    return [box.left + xaxis._offset + xaxis.d2p(x), box.top + yaxis._offset + yaxis.d2p(y)];
}"""


def check(page):
    expect(page.locator(".about")).to_have_text(MARKUP)
    expect(page.locator(".equations")).to_contain_text("x^2*y")
    run = page.locator(".run").first
    expect(run.locator("h2")).to_contain_text(MARKUP)
    expect(run.locator(".regimes")).to_contain_text("cycle")
    plot = run.locator(".plot")
    expect(plot.locator(".xtitle")).to_have_text("β")

    plot.scroll_into_view_if_needed()
    x, y = plot.evaluate(PIXEL, [5, 2])
    page.mouse.move(x, y)
    expect(plot.locator(".hoverlayer")).to_contain_text("H1: 5.000000, 2.000000")
    page.mouse.click(x, y)
    expect(run.locator(".detail .spectrum")).to_contain_text("2i")

    page.mouse.wheel(0, -300)
    page.wait_for_function("plot => plot.layout.xaxis.autorange === false", arg=plot.element_handle())
    run.locator(".axis-y").select_option("period")
    expect(plot.locator(".ytitle")).to_have_text("period")
    run.locator(".log-x").check()
    assert plot.evaluate("plot => plot.layout.xaxis.type") == "log"

    for row in run.locator("tr.point", has_text=" to ").all():
        row.click()
    expect(run.locator(".detail .spectrum")).to_contain_text("multipliers")
    expect(run.locator(".orbit .scatterlayer path").first).to_be_attached()

    expect(page.locator(".run").last.locator(".scatterlayer path").first).to_be_attached()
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
