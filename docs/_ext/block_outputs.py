"""Run each page's ``python`` blocks, and show under each what it printed and drew.

A page is run again only when its code has changed, or after the build folder is deleted.
"""

import hashlib
import json
import os
import textwrap
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from manual import CODE, run, script_of
from sphinx.util import logging

RUNS = {}


def outputs_of(page, folder):
    code = "".join(script_of(page).split("\n"))
    record = folder / f"{page.stem}-{hashlib.sha256(code.encode()).hexdigest()[:12]}.json"
    if not record.exists():
        record.write_text(json.dumps(run(page, folder)), "utf-8")
        for stale in set(folder.glob(f"{page.stem}-*.json")) - {record}:
            stale.unlink()
    return json.loads(record.read_text("utf-8"))


def start(app):
    """Pages run in processes of their own, while this one runs the gallery."""
    folder = Path(app.doctreedir, "outputs")
    folder.mkdir(parents=True, exist_ok=True)
    pool = ThreadPoolExecutor(max(1, min(4, (os.cpu_count() or 1) - 1)))
    for page in filter(script_of, sorted(Path(app.srcdir).glob("*.md"))):
        RUNS[page.stem] = pool.submit(outputs_of, page, folder)


def folded(line):
    """A long line in several, unless it belongs to a table."""
    return line if "  " in line else textwrap.fill(line, 100, subsequent_indent="    ")


def insert(app, docname, source):
    if docname not in RUNS:
        return
    try:
        outputs = iter(RUNS[docname].result())
    except RuntimeError as error:
        logging.getLogger(__name__).warning("%s", error, location=docname)
        app.env.note_reread()
        return

    def with_output(block):
        printed, figures = next(outputs)
        parts = [block[0]]
        if printed.strip() and not block["shown"]:
            lines = "\n".join(map(folded, printed.rstrip().splitlines()))
            parts.append(f"```text\n{lines}\n```")
        for figure in figures:
            path = Path(os.path.relpath(figure, app.srcdir)).as_posix()
            parts.append(f"![The figure that the code above draws](<{path}>)")
        return "\n\n".join(parts)

    source[0] = CODE.sub(with_output, source[0])


def setup(app):
    app.connect("builder-inited", start, priority=100)
    app.connect("source-read", insert)
