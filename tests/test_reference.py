"""The manual's reference is complete, and shows nothing private."""

import inspect
import json
import re
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.public_names import RECORD, specimens

api = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[1] / "docs/_ext/public_api.py")))
ADD = "Add these to docs/reference.md"


@pytest.fixture(scope="module")
def shown():
    return {entry.name: entry.value for entry in api.listed()}


def functions(shown):
    """Every function, method and property that the reference shows."""
    for name, value in shown.items():
        if not inspect.isclass(value):
            yield name, value
            continue
        for member in api.members(value):
            found = getattr(value, member)
            found = getattr(found, "fget", None) or getattr(found, "func", found)
            if inspect.isfunction(found) or inspect.ismethod(found):
                yield f"{name}.{member}", found


def test_every_exported_name_is_listed(shown):
    assert not set(api.exported_names()) - set(shown), ADD


def test_every_class_that_users_are_given_is_listed(shown):
    given = {type(specimen).__name__ for specimen in specimens().values()}
    for _, function in functions(shown):
        returned = function.__annotations__.get("return", "")
        words = re.findall(r"(?:^|statsmodels_dag[\w.]*\.|[\[ ])([A-Z]\w+)", str(returned))
        given |= set(words) & set(api.classes())
    assert not given - {value.__name__ for value in shown.values()}, ADD


def test_no_released_member_is_hidden():
    released = json.loads(RECORD.read_text(encoding="utf-8"))["objects"]
    hidden = {(title, name) for title in released for name in released[title]}
    assert not {(title, name) for title, name in hidden if name in api.INTERNAL}


def test_private_arguments_are_left_out(shown):
    assert api.signature(lambda self, a, _b=1, *, c=2, _d=3: None) == "(a, *, c=2)"
    assert "scales" in api.signature(shown["DAGModel"])
    for name, value in [*functions(shown), *shown.items()]:
        assert not re.search(r"^ *_\w+ :", value.__doc__ or "", re.MULTILINE), name
