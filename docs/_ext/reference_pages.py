"""Write a page in api/ for each name in reference.md, and turn its lists into tables."""

import inspect
from functools import cached_property
from pathlib import Path

from public_api import NAMES, entries, listed, members, signature
from statsmodels.tsa.statespace.mlemodel import MLEModel, MLEResults


def directive_of(member):
    """How autodoc shows a member. None if it has no docstring of its own."""
    if isinstance(member, property | cached_property):
        return member.__doc__ and "autoproperty"
    if inspect.isfunction(member) or isinstance(member, classmethod | staticmethod):
        return member.__doc__ and "automethod"
    return None


def class_sections(entry):
    """Its own members in full, and links to those of a base that has its own page."""
    cls, bases = entry.value, {other.value: other for other in listed()}
    own, plain, shared = {}, [], {}
    for name, owner in sorted(members(cls).items()):
        documented = (base for base in cls.__mro__ if directive_of(vars(base).get(name)))
        owner = next((base for base in documented if base in members(cls).values()), owner)
        directive = directive_of(vars(owner)[name])
        if owner is not cls and owner in bases:
            shared.setdefault(bases[owner], []).extend([name] if directive else [])
        elif directive:
            own[name] = directive
        elif name not in (cls.__doc__ or ""):
            plain.append(name)

    for base, names in shared.items():
        links = ", ".join(f":py:obj:`~{base.path}.{name}`" for name in names)
        yield f"From :py:class:`~{base.path}`: {links}."
    if plain:
        yield "It also has " + ", ".join(f"``{name}``" for name in plain) + "."
    for base in (MLEModel, MLEResults):
        if issubclass(cls, base):
            yield f"The rest is as in statsmodels' ``{base.__name__}``."
    for title, kind in (("Methods", "automethod"), ("Properties", "autoproperty")):
        if names := [name for name in own if own[name] == kind]:
            yield f"{title}\n{'-' * len(title)}"
            yield from (f".. {kind}:: {cls.__name__}.{name}" for name in names)


def page(entry):
    module, _, name = entry.path.rpartition(".")
    parts = [f"{entry.page}\n{'=' * len(entry.page)}", f".. currentmodule:: {module}"]
    if inspect.isclass(entry.value):
        parts += [f".. autoclass:: {name}", *class_sections(entry)]
    else:
        parts.append(f".. autofunction:: {name}")
    return "\n\n".join(parts) + "\n"


def write_pages(app):
    folder = Path(app.srcdir, "api")
    folder.mkdir(exist_ok=True)
    pages = {folder / f"{entry.page}.rst": page(entry) for entry in listed()}
    for stale in set(folder.iterdir()) - set(pages):
        stale.unlink()
    for path, text in pages.items():
        if not path.exists() or path.read_text("utf-8") != text:
            path.write_text(text, "utf-8")


def tabulate(app, docname, source):
    def table(names):
        rows = "".join(f"   ~{entry.path}\n" for entry in entries(names[0]))
        pages = "".join(f"   api/{entry.page}\n" for entry in entries(names[0]))
        summary = f".. autosummary::\n   :nosignatures:\n\n{rows}"
        return f"```{{eval-rst}}\n{summary}\n.. toctree::\n   :hidden:\n\n{pages}```\n"

    if docname == "reference":
        source[0] = NAMES.sub(table, source[0])


def public_signature(app, what, name, value, options, arguments, returns):
    if what == "class" and not any(entry.value is value and entry.exported for entry in listed()):
        return "", None  # users are given these, and do not construct them
    if arguments and callable(value) and not (what == "class" and issubclass(value, Warning)):
        return signature(value), None
    return None


def setup(app):
    app.connect("builder-inited", write_pages)
    app.connect("source-read", tabulate)
    app.connect("autodoc-process-signature", public_signature, priority=100)
