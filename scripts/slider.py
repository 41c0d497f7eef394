"""How long the explorer takes from a slider's move until the new equilibria are painted, in Chromium."""

import json
import shutil
import subprocess
from pathlib import Path

from playwright.sync_api import sync_playwright

# Moves the first slider that is not varied, and gives the milliseconds until the frame after the diagram is drawn.
MOVE = """(steps) => new Promise((done) => {
    const [slider, start] = [document.querySelector(".parameter:not(.varied) [type=range]"), performance.now()];
    const watcher = new MutationObserver(() => {
        if (explorer.waiting) return;
        watcher.disconnect();
        requestAnimationFrame(() => setTimeout(() => done(performance.now() - start)));
    });
    watcher.observe(document.getElementById("status"), { childList: true });
    slider.value = Number(slider.value) + steps;
    slider.dispatchEvent(new Event("input"));
})"""


def delays(hopfold: Path, model: str, vary: str, folder: Path, moves: int) -> list[float]:
    """In milliseconds. Each move comes while the cycles and the portrait of the last one are still being computed."""
    name, ends = vary.split("=")
    run = {"id": "diagram", "type": "diagram", "vary": {name: [float(end) for end in ends.split(":")]}}
    (folder / "slider.json").write_text(json.dumps({"model": model, "runs": [run]}))
    command = [str(hopfold), "explore", "slider.json", "--no-browser"]
    with (
        subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server,
        sync_playwright() as playwright,
    ):
        try:
            assert server.stdout
            page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
            page.goto(server.stdout.readline().strip())
            page.locator("#status", has_text="Done").wait_for()
            return [page.evaluate(MOVE, 2 if move % 2 else -3) for move in range(moves)]
        finally:
            server.kill()
