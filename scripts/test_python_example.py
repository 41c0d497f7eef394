#!/usr/bin/env python3
"""Runs the manual's Python example on the output that it is written for. Needs a release build."""

import subprocess
import sys
import tempfile
from pathlib import Path

PROJECT = Path(__file__).resolve().parent.parent

example = (PROJECT / "docs/results.md").read_text().split("```python\n")[1].split("```")[0]
with tempfile.TemporaryDirectory() as scratch:
    command = [PROJECT / "target/release/hopfold", "run", PROJECT / "sessions/hopf-points.json", "--quiet"]
    subprocess.run(command, cwd=scratch, check=True)
    printed = subprocess.run([sys.executable, "-c", example], cwd=scratch, check=True, capture_output=True, text=True)
assert "0.421131" in printed.stdout, printed.stdout
print("test the Python example ... ok")
