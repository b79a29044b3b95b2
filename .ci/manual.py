"""Run the manual: ``python .ci/manual.py [--outputs] [--figures FOLDER] [FILE ...]``.

Each example, and the ``python`` blocks of each page from top to bottom, run in a new process in an
empty folder, so they see only the installed package. A ``py`` block is a fragment and is not run.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CODE = re.compile(r"^```python\n(.*?)^```$", re.MULTILINE | re.DOTALL)
OUTPUT = re.compile(r"^```python\n(?:(?!^```).)*^```\s+^```text\n(.*?)^```$", re.M | re.S)
DRIVER = """
import runpy, sys, warnings
import matplotlib.pyplot as plt

script, prefix = sys.argv.pop(1), sys.argv.pop(1)
warnings.filterwarnings("ignore", "FigureCanvasAgg is non-interactive")
runpy.run_path(script, run_name="__main__")
for number in plt.get_fignums():
    plt.figure(number).savefig(f"{prefix}-{number}.png", dpi=80)
"""


def stale_lines(page, printed):
    """Lines that the page shows as the output of a block, and that were not printed."""
    printed = " ".join(printed.split())
    shown = [line for block in OUTPUT.findall(page) for line in block.splitlines()]
    return [line for line in shown if " ".join(line.strip(". ").split()) not in printed]


def run(path, options):
    text, start = path.read_text(encoding="utf-8"), time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        script = Path(folder, "script.py")
        script.write_text("\n".join(CODE.findall(text)) if path.suffix == ".md" else text, "utf-8")
        prefix = Path(options.figures or folder, path.stem).resolve()
        done = subprocess.run(
            [sys.executable, "-c", DRIVER, script, prefix],
            cwd=folder,
            env={**os.environ, "MPLBACKEND": "Agg", "PYTHONUTF8": "1"},
            capture_output=True,
            encoding="utf-8",
        )
    stale = stale_lines(text, done.stdout) if options.outputs and path.suffix == ".md" else []
    passed = not done.returncode and not stale
    verdict = f"{'ok' if passed else 'FAILED'}: {path.name}, {time.perf_counter() - start:.0f} s"
    lines = [verdict, *done.stderr.splitlines(), *(f"not printed: {line}" for line in stale)]
    print("\n    ".join(lines), flush=True)
    return passed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="by default, all")
    parser.add_argument("--figures", help="keep the figures in this folder")
    # Off by default, since the last digit of a fit may differ from one processor to another.
    parser.add_argument("--outputs", action="store_true", help="check the outputs that pages show")
    options = parser.parse_args()
    pages = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    pages = [page for page in pages if CODE.search(page.read_text(encoding="utf-8"))]
    files = options.files or [*pages, *sorted(ROOT.glob("docs/examples/*.py"))]
    with ThreadPoolExecutor(2) as pool:
        passed = list(pool.map(partial(run, options=options), files))
    sys.exit(not all(passed))


if __name__ == "__main__":
    main()
