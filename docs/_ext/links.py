"""Links that the plain files do not spell out.

A public name in backticks leads to the reference, and one of statsmodels to its manual, whose
addresses follow from the names, so no inventory is fetched. A link to an example's script leads to
its page in the gallery, and those of examples.md make up the gallery.
"""

import re
from pathlib import Path

from docutils import nodes
from public_api import listed
from sphinx.addnodes import desc_signature

EXAMPLE = re.compile(r"\]\(examples/(\w+)\.py\)")
STATSMODELS = [
    "statsmodels.tsa.statespace.mlemodel.MLEModel",
    "statsmodels.tsa.statespace.mlemodel.MLEResults",
    "statsmodels.tsa.statespace.sarimax.SARIMAX",
    "statsmodels.tsa.statespace.structural.UnobservedComponents",
    "statsmodels.tsa.statespace.news.NewsResults",
    "statsmodels.tsa.seasonal.MSTL",
    "statsmodels.iolib.summary.Summary",
]
ADDRESSES = {
    path.rpartition(".")[2]: f"https://www.statsmodels.org/stable/generated/{path}.html"
    for path in STATSMODELS
}


def place_in_gallery(script):
    page = Path(__file__).parents[1] / "examples.md"
    return EXAMPLE.findall(page.read_text("utf-8")).index(Path(script).stem)


def to_gallery(app, docname, source):
    names = EXAMPLE.findall(source[0])
    source[0] = EXAMPLE.sub(r"](gallery/\1.rst)", source[0])
    if docname == "examples":
        scripts = " ".join(f"examples/{name}.py" for name in names)
        pages = "".join(f"gallery/{name}\n" for name in names)
        thumbnails = f"```{{eval-rst}}\n.. minigallery:: {scripts}\n```\n\n"
        source[0] = source[0].replace("| Example |", f"{thumbnails}| Example |")
        source[0] += f"\n```{{toctree}}\n:hidden:\n\n{pages}```\n"


def link_names(app, doctree, docname):
    pages = {f"dag.{entry.name}": entry.page for entry in listed() if entry.exported}
    # Bare words such as `load` and `select` are too often something else.
    pages |= {entry.name: entry.page for entry in listed() if not entry.name.isalpha()}
    pages |= {entry.name: entry.page for entry in listed() if entry.name[0].isupper()}
    for literal in list(doctree.findall(nodes.literal)):
        name, parent = literal.astext().removesuffix("()"), literal.parent
        if isinstance(parent, nodes.reference | nodes.title | desc_signature):
            continue
        if name in pages and f"api/{pages[name]}" != docname:
            address = app.builder.get_relative_uri(docname, f"api/{pages[name]}")
        elif not (address := ADDRESSES.get(name)):
            continue
        parent.replace(literal, nodes.reference("", "", literal.deepcopy(), refuri=address))


def setup(app):
    app.connect("source-read", to_gallery)
    app.connect("doctree-resolved", link_names)
