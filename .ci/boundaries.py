"""Check that no package uses another's private names, and that no files import in a circle.

A package is a folder of the source. What it shares has a plain name, and comes through its
`__init__.py`. An attribute with an underscore is a package's own if the package defines it. The
modules at the top, such as `_errors`, are everyone's, and statsmodels' private names are not ours.
"""

import ast
import sys
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1] / "statsmodels_dag"
# The methods of named tuples.
STANDARD = {"_asdict", "_fields", "_make", "_replace"}
# The classes of statsmodels that the package derives from.
STOCK = ("base/model.py", "tsa/base/*.py", "tsa/statespace/*.py")


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def defined(tree):
    """The attributes that the classes of a module define or set."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            if getattr(node.value, "id", "") in ("self", "cls"):
                yield node.attr
        elif isinstance(node, ast.ClassDef):
            for member in node.body:
                if isinstance(member, ast.FunctionDef):
                    yield member.name
                elif isinstance(member, ast.Assign | ast.AnnAssign):
                    names = (n for n in ast.walk(member) if isinstance(n, ast.Name))
                    yield from (n.id for n in names if isinstance(n.ctx, ast.Store))


def attributes(tree):
    """The line and the name of each use of an attribute."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            yield node.lineno, node.attr
        elif isinstance(node, ast.Call) and getattr(node.func, "id", "").endswith("attr"):
            yield from ((node.lineno, str(a.value)) for a in node.args[1:2] if hasattr(a, "value"))


def statements(node, hints=False):
    """Each import, and whether it is only for type hints."""
    if isinstance(node, ast.Import | ast.ImportFrom):
        yield node, hints
    hints = hints or (isinstance(node, ast.If) and getattr(node.test, "id", "") == "TYPE_CHECKING")
    for child in ast.iter_child_nodes(node):
        yield from statements(child, hints)


def file_of(path):
    return next((p for p in (path / "__init__.py", path.with_suffix(".py")) if p.is_file()), None)


def imports(path, tree, root):
    """The line, file and name of all that is imported from the package, and if for a hint."""
    for node, hints in statements(tree):
        for alias in node.names:
            dotted = alias.name if isinstance(node, ast.Import) else node.module or ""
            level = getattr(node, "level", 0)
            module = (path.parents[level - 1] if level else root.parent).joinpath(
                *dotted.split(".")
            )
            if module.is_relative_to(root) and file_of(module):
                inner = isinstance(node, ast.ImportFrom) and file_of(module / alias.name)
                yield node.lineno, inner or file_of(module), "" if inner else alias.name, hints


def faults(root, stock):
    trees = {path: ast.parse(path.read_text("utf-8")) for path in sorted(root.rglob("*.py"))}
    owners, graph = defaultdict(set), {}
    for path, tree in trees.items():
        for name in defined(tree):
            owners[name].add(path.parent)
    for path, tree in trees.items():
        here, found, graph[path] = path.parent, set(), set()
        for line, source, name, hints in imports(path, tree, root):
            # The top's own __init__ loads each public name on first use.
            if not hints and source != root / "__init__.py":
                graph[path].add(source)
            if source.parent not in (here, root) and (is_private(source.stem) or is_private(name)):
                found.add((line, f"{source.relative_to(root)} {name}".strip()))
        for line, name in attributes(tree):
            if is_private(name) and name not in stock and owners[name] and here not in owners[name]:
                found.add((line, f"{name} of {min(owners[name]).relative_to(root)}"))
        for line, what in sorted(found):
            yield f"{path.relative_to(root.parent)}:{line}: {what} is private to another package"
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        circle = " -> ".join(str(path.relative_to(root)) for path in reversed(error.args[1]))
        yield f"These files import each other in a circle: {circle}"


def stock_names():
    folder = Path(find_spec("statsmodels").origin).parent
    files = (path for pattern in STOCK for path in folder.glob(pattern))
    return STANDARD.union(*(defined(ast.parse(path.read_text("utf-8"))) for path in files))


if __name__ == "__main__":
    sys.exit("\n".join(faults(ROOT, stock_names())) or None)
