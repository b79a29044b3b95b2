"""Run the manual's code: ``python .ci/manual.py [--show] [--outputs] [--figures DIR] [FILE ...]``.

The ``python`` blocks of a page run from top to bottom, in a new process in an empty folder, so they
see only the installed package. A ``py`` block is a fragment and is not run. A script counts as one
block. The site's build calls `run` too, and shows what each block printed and drew.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CODE = re.compile(r"^```python\n(?P<code>.*?)^```$(\s+^```text\n(?P<shown>.*?)^```$)?", re.M | re.S)
DRIVER = """
import itertools, runpy, sys, warnings
import matplotlib.pyplot as plt

script, prefix = sys.argv.pop(1), sys.argv.pop(1)
warnings.filterwarnings("ignore", "FigureCanvasAgg is non-interactive")
count = itertools.count(1)

def end_block():
    paths = {number: f"{prefix}-{next(count)}.png" for number in plt.get_fignums()}
    for number, path in paths.items():
        plt.figure(number).savefig(path, dpi=110)
    plt.close("all")
    print("\\v" + "\\v".join(paths.values()), end="\\f", flush=True)

runpy.run_path(script, {"end_block": end_block}, "__main__")
"""


def script_of(path):
    """The page's code, each line at its own number so that a traceback points into the page."""
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".py":
        return text + "end_block()\n"
    script = ""
    for block in CODE.finditer(text):
        script += "\n" * (text.count("\n", 0, block.start("code")) - script.count("\n"))
        script += block["code"] + "end_block()\n"
    return script


def run(path, figures=None):
    """For each block, what it printed and its figures' files. A failure raises RuntimeError."""
    with tempfile.TemporaryDirectory() as folder:
        script = Path(folder, f"{path.stem}_page.py")
        script.write_text(script_of(path), "utf-8")
        done = subprocess.run(
            [sys.executable, "-c", DRIVER, script, Path(figures or folder, path.stem).resolve()],
            cwd=folder,
            # pandas leaves out the columns of a table that is wider than COLUMNS.
            env={**os.environ, "MPLBACKEND": "Agg", "PYTHONUTF8": "1", "COLUMNS": "100"},
            capture_output=True,
            encoding="utf-8",
        )
    if done.returncode:
        raise RuntimeError(f"The code of {path.name} failed:\n{done.stderr}")
    sys.__stderr__.write("".join(f"{path.name}: {line}\n" for line in done.stderr.splitlines()))
    blocks = (block.split("\v") for block in done.stdout.split("\f")[:-1])
    return [(printed, [file for file in files if file]) for printed, *files in blocks]


def stale_lines(path, outputs):
    """Lines that the page shows as the output of a block, and that it did not print."""
    blocks = CODE.finditer(path.read_text(encoding="utf-8"))
    for block, (printed, _) in zip(blocks, outputs, strict=False):
        for line in (block["shown"] or "").splitlines():
            if " ".join(line.strip(". ").split()) not in " ".join(printed.split()):
                yield line


def passes(path, options):
    start = time.perf_counter()
    try:
        outputs = run(path, options.figures)
    except RuntimeError as error:
        print(error)
        return False
    if options.show:
        print(*(printed for printed, _ in outputs), sep="")
    stale = [f"not printed: {line}" for line in stale_lines(path, outputs) if options.outputs]
    verdict = f"{'FAILED' if stale else 'ok'}: {path.name}, {time.perf_counter() - start:.0f} s"
    print(verdict, *stale, sep="\n    ", flush=True)
    return not stale


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="by default, all pages")
    parser.add_argument("--figures", type=Path, help="keep the figures in this folder")
    parser.add_argument("--show", action="store_true", help="print what the code prints")
    # Off by default, since the last digit of a fit may differ from one processor to another.
    parser.add_argument("--outputs", action="store_true", help="check the outputs that pages show")
    options = parser.parse_args()
    if options.figures:
        options.figures.mkdir(parents=True, exist_ok=True)
    pages = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    failed = [
        page for page in options.files or filter(script_of, pages) if not passes(page, options)
    ]
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
