#!/usr/bin/env python3
"""Does the tutorial in the explorer with the mouse alone, and tries its guards. Needs a release build, `chromium` on PATH
and Playwright. With a folder as its argument, it leaves a screenshot of each view there."""

import http.client
import json
import re
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).resolve().parent.parent
HOPFOLD = ROOT / "target/release/hopfold"
PREY = re.search(r"```ini prey.txt\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.DOTALL)[1]
MARKUP = '</script><img src=x onerror="window.injected=1"><b>&amp;'
ROSSLER = ["x' = -y - z", "y' = x + 0.2*y", "z' = 0.2 + z*(x - c)"]
OTHER_KINDS = [
    ("forced", ["x' = v", "v' = -0.1*v - x - x^3 + 0.3*cos(w*t)"], {"w": [0.8, 2.5]}, "LPC2"),
    ("map", ["x[n+1] = r*x*(1 - y)", "y[n+1] = x", "x(0) = 0.3", "y(0) = 0.3"], {"r": [1.7, 2.25]}, "NS12"),
    ("delay", ["N' = N*(1 - N(t - tau))", "N(0) = 0.5"], {"tau": [0, 2.5]}, "H11.570796"),
]
# Where the values (x, y) of a chart's first panel are in the window.
PIXEL = """([name, at]) => {
    const { svg, plots } = explorer[name].chart, box = svg.getBoundingClientRect(), [x, y] = plots[0].place(at);
    return [box.left + x, box.top + y];
}"""


@contextmanager
def explorer(folder, *arguments):
    command = [HOPFOLD, "explore", *arguments, "--no-browser"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            yield server.stdout.readline().strip(), server
        finally:
            server.kill()


def settle(page, view=None):
    expect(page.locator("#status")).to_contain_text("Done", timeout=60_000)
    expect(page.locator(".stale")).to_have_count(0, timeout=60_000)
    if view and sys.argv[1:]:
        page.mouse.move(600, 15)
        page.screenshot(path=Path(sys.argv[1], f"{view}.png"))


def click(page, chart, x, y):
    page.mouse.click(*page.evaluate(PIXEL, [chart, [x, y]]))


def saved(page, button, folder):
    with page.expect_download() as download:
        button.click()
    path = Path(folder, download.value.suggested_filename)
    download.value.save_as(path)
    return path


def one_parameter(page):
    """The closed forms are K = d/(1 - d) for the branch point, and K = (1 + d)/(1 - d) for the Hopf point."""
    settle(page)
    expect(page.locator(".equilibria tr")).to_have_count(1 + 3)
    expect(page.locator(".equilibria")).to_contain_text("all equilibria")
    expect(page.locator(".equilibria")).to_contain_text("11stable focus")
    expect(page.locator(".regimes tr")).to_have_text(
        ["K fromto", "0.21equilibrium without y", "13equilibrium", "36cycle"]
    )

    click(page, "view", 4, 0.6)
    expect(page.locator("#where")).to_contain_text(re.compile(r"K = (4|3\.9)"))
    expect(page.locator(".ends")).to_contain_text("cycle")
    expect(page.locator("#portrait .legend")).to_contain_text("y′ = 0")
    expect(page.locator("#portrait .legend")).to_contain_text("unstable manifold")
    markers = page.locator("#portrait .sheet .marker").count()
    click(page, "portrait", 2.5, 2.8)
    expect(page.locator("#portrait .sheet .marker")).to_have_count(markers + 1)
    settle(page, "line")

    click(page, "view", 4.3, 1)
    expect(page.locator(".detail header")).to_contain_text("unstable equilibrium")
    expect(page.locator(".detail .spectrum")).to_contain_text("eigenvalues")
    page.locator("#run .axis-y").select_option("period")
    expect(page.locator("#run .diagram .title.y")).to_have_text("period")
    at = page.evaluate("explorer.view.chart.figure.panels[0].marks[0].points.at(-3)")
    click(page, "view", *at)
    expect(page.locator(".detail .spectrum")).to_contain_text("multipliers")
    expect(page.locator(".detail .orbit .data path")).to_be_attached()
    page.locator("#run .axis-y").select_option("y")
    settle(page, "cycle")


def follows_a_slider(page):
    box = page.locator('[data-name="d"] [type=range]').bounding_box()
    for shares in ([0.31, 0.25, 0.2, 0.15], [0.15, 0.33]):
        page.mouse.move(box["x"] + shares[0] * box["width"], box["y"] + box["height"] / 2)
        page.mouse.down()
        for share in shares[1:]:
            page.mouse.move(box["x"] + share * box["width"], box["y"] + box["height"] / 2, steps=4)
        page.mouse.up()
        d = float(page.locator('[data-name="d"] > .field').input_value())
        assert d != 0.5
        expect(page.locator(".special")).to_contain_text(f"H1{(1 + d) / (1 - d):.7g}")
        settle(page)


def continues_and_exports(page, folder):
    page.locator("tr.point", has_text="H1").click()
    settle(page, "point")
    page.locator(".offers button", has_text="hopf").click()
    expect(page.locator("#run .diagram .legend")).to_contain_text("supercritical Hopf")
    settle(page, "continued")
    page.locator("#tabs button", has_text="diagram").click()
    page.mouse.move(*page.evaluate(PIXEL, ["view", [0.5, 0.1]]))
    page.mouse.down()
    page.mouse.move(*page.evaluate(PIXEL, ["view", [4, 2]]), steps=3)
    page.mouse.up()
    expect(page.locator("#run .diagram .reset")).to_be_visible()

    page.locator("#export").click()
    settle(page, "export")
    pdf, svg = (saved(page, page.locator("#exports .diagram button", has_text=it), folder) for it in ("PDF", "SVG"))
    assert (
        pdf.read_bytes().startswith(b"%PDF")
        and 'width="84mm"' in svg.read_text()
        and ">6</text>" not in svg.read_text()
    )
    assert saved(page, page.locator("#exports .portrait button", has_text="PNG"), folder).read_bytes()[1:4] == b"PNG"
    assert saved(page, page.locator("#exports button", has_text="cycle-1"), folder).read_text().startswith("K,period")
    page.locator("#exports form button").click()

    shown = page.locator(".special tr", has_text="H1").locator("td").nth(1).inner_text()
    session = saved(page, page.locator("#save"), folder)
    subprocess.run([HOPFOLD, "run", session, "--out", "again", "--quiet"], cwd=folder, check=True)
    runs = json.loads(Path(folder, "again/results.json").read_text())["runs"]
    assert [run["type"] for run in runs] == ["diagram", "hopf", "simulate", "equilibria"] and len(
        runs[2]["branches"]
    ) == 2
    (hopf,) = (point for branch in runs[0]["branches"] for point in branch["special"] if point["type"] == "H")
    assert f"{hopf['parameters']['K']:.7g}" == shown and Path(folder, "again/diagram-as-seen.svg").exists()
    return session


def two_parameters(page):
    page.locator('[data-name="d"] [type=checkbox]').click()
    expect(page.locator("#run .diagram .legend")).to_contain_text("equilibrium without y", timeout=60_000)
    settle(page)
    click(page, "view", 5, 0.3)
    expect(page.locator("#where")).to_contain_text(re.compile(r"K = [45].*, d = 0\.[23]"))
    expect(page.locator(".ends")).to_contain_text("cycle")
    settle(page, "plane")


def editing(page):
    settle(page, "built-in")
    page.locator("#equations").fill(f"# {MARKUP}\nx' = constructor - x^2\ny' = x - * y")
    expect(page.locator("#remarks .fault")).to_contain_text("line 3, column 10")
    expect(page.locator("#marked mark")).to_have_text("*")
    if sys.argv[1:]:
        page.screenshot(path=Path(sys.argv[1], "fault.png"))
    page.locator("#equations").fill(f"# {MARKUP}\nx' = constructor - 2 - x^2\ny' = x - y")
    expect(page.locator(".special")).to_contain_text("LP12")
    expect(page.locator("#remarks")).to_contain_text("no value is given for constructor")


def guards(address, server, folder):
    place = urlsplit(address)
    token = {"X-Hopfold-Token": place.query.removeprefix("token=")}

    def send(method, path, headers, body=None):
        connection = http.client.HTTPConnection(place.hostname, place.port, timeout=60)
        connection.request(method, path, body and json.dumps(body), headers)
        return connection, connection.getresponse()

    def status(*request):
        return send(*request)[1].status

    def run(model, *runs):
        return {"session": {"model": model, "state": {"x": 1}, "runs": runs}, "figures": []}

    plain, one = {"equations": ["x' = 1 - x"]}, {"id": "e", "type": "equilibria"}
    assert place.hostname == "127.0.0.1" and len(token["X-Hopfold-Token"]) == 32
    assert status("GET", f"/?{place.query}", {}) == status("POST", "/run", token, run(plain, one)) == 200
    assert status("GET", "/", {}) == status("GET", f"/?{place.query[:-1]}", {}) == 403
    for headers in ({}, token | {"Host": f"other.test:{place.port}"}, token | {"Origin": "http://other.test"}):
        assert status("POST", "/run", headers, run(plain, one)) == 403, headers
    assert status("GET", f"/prey.txt?{place.query}", {}) == 404
    assert status("POST", "/run", token | {"Content-Length": str(1 << 30)}) == 413
    assert status("GET", f"/?{place.query}", {"X-Long": "a" * 70_000}) == 431
    sweep = {"id": "s", "type": "sweep", "repeat": "e", "csv": str(Path(folder, "prey.txt"))}
    for request in (run({"file": str(Path(folder, "prey.txt"))}, one), run(plain, one, sweep)):
        assert b"reads no files" in send("POST", "/run", token, request)[1].read()
    assert status("POST", "/point", token, {"results": 10**6, "place": [0, 0], "row": 0, "states": [0, 1]}) == 400

    # Equilibria come before cycles, and a computation of minutes ends when nobody listens any more.
    long = {
        "id": "d",
        "type": "diagram",
        "vary": {"c": [2, 40]},
        "doublings": 8,
        "options": {"MaxNumPoints": 10**6, "MaxStepsize": 1e-3},
    }
    connection, response = send("POST", "/run", token, run({"equations": ROSSLER}, long))
    first = json.loads(response.readline())
    assert not first["is_whole"] and all("equilibrium" in branch["id"] for branch in first["runs"][0]["branches"])

    def ticks():
        time.sleep(0.5)
        return sum(map(int, Path(f"/proc/{server.pid}/stat").read_text().split()[13:15]))

    assert ticks() < ticks()
    response.close()
    connection.close()
    assert any(ticks() == ticks() for _ in range(5))


def other_kinds(page, folder):
    for view, equations, vary, words in OTHER_KINDS:
        session = {"model": {"equations": equations}, "runs": [{"id": "diagram", "type": "diagram", "vary": vary}]}
        Path(folder, "kind.json").write_text(json.dumps(session))
        with explorer(folder, "kind.json") as (address, _):
            page.goto(address)
            settle(page, view)
            expect(page.locator(".special")).to_contain_text(words)
            expect(page.locator(".ends")).to_contain_text("Trajectories end as")
            expect(page.locator("#portrait-notes .fault")).to_have_count(0)


def saves_no_run_without_its_start(page, folder):
    vary = {"K": [0.5, 6]}
    runs = [
        {"id": "eq", "type": "equilibrium", "vary": vary},
        {"id": "lc", "type": "cycle", "from": "eq:H1", "vary": vary, "at": {"K": [4]}},
        {"id": "kicks", "type": "phase-response", "from": "lc:UZ1"},
    ]
    session = {"model": {"file": "prey.txt"}, "state": {"x": 1, "y": 1}, "runs": runs}
    Path(folder, "kicks.json").write_text(json.dumps(session))

    def saved_ids():
        settle(page)
        return {run["id"] for run in json.loads(saved(page, page.locator("#save"), folder).read_text())["runs"]}

    with explorer(folder, "kicks.json") as (address, _):
        page.goto(address)
        assert {"lc", "kicks"} <= saved_ids()
        for button in ("lc", "Remove"):
            page.locator("#tabs button", has_text=button).click()
        assert not {"lc", "kicks"} & saved_ids()


def main():
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        Path(folder, "prey.txt").write_text(PREY)
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page(
            viewport={"width": 1366, "height": 768}
        )
        expect.set_options(timeout=30_000)
        errors, hosts = [], set()
        page.on("pageerror", lambda error: errors.append(error) or print(error.stack))
        page.on("request", lambda request: hosts.add(urlsplit(request.url).hostname))
        with explorer(folder, "prey.txt") as (address, server):
            page.goto(address)
            one_parameter(page)
            follows_a_slider(page)
            session = continues_and_exports(page, folder)
            two_parameters(page)
            guards(address, server, folder)
        session.write_text(session.read_text().replace("hopf-H1", json.dumps(MARKUP)[1:-1]))
        with explorer(folder, session) as (address, _):
            page.goto(address)
            page.locator("#tabs button", has_text=MARKUP).click()
            expect(page.locator("#run .diagram .legend")).to_contain_text("supercritical Hopf")
            assert page.locator("img, b").count() == 0
        other_kinds(page, folder)
        saves_no_run_without_its_start(page, folder)
        with explorer(folder) as (address, _):
            page.goto(address)
            expect(page.locator("#gallery button")).to_have_count(5)
            if sys.argv[1:]:
                page.screenshot(path=Path(sys.argv[1], "welcome.png"))
            page.locator("#gallery button", has_text="fear-refuge").click()
            editing(page)
            assert page.locator("img, b").count() == 0 and page.evaluate("window.injected") is None
        assert not errors and hosts == {"127.0.0.1"}, (errors, hosts)
    print("test explorer in Chromium ... ok")


if __name__ == "__main__":
    main()
