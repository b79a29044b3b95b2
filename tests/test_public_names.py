"""Programs written against the last release keep working. Names and arguments may be added."""

import inspect
import json
from itertools import takewhile

import pytest

from tests.public_names import RECORD, arguments, described, exported, specimens

RELEASED = json.loads(RECORD.read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def owners():
    return {"exported": exported(), "objects": specimens()}


def broken_calls(old, new):
    """Why a call that suits the `old` arguments may not suit the `new`, or may mean another."""
    before, now = ({w.partition("=")[0]: w for w in words if w[0] != "*"} for words in (old, new))
    for name, word in before.items():
        if name not in now:
            yield f"{name} is gone"
        elif "=" in word and now[name] != word:
            yield f"{word} is now {now[name]}"
    passed_on = any(word[0] == "*" and word != "*" for word in old)
    if not passed_on:
        yield from (f"{w} is now required" for w in now.values() if "=" not in w and w not in old)
    first, later = (
        [w.partition("=")[0] for w in takewhile(lambda w: w[0] != "*", words)]
        for words in (old, new)
    )
    if later[: len(first)] != first:
        yield f"the positional arguments {first} are now {later}"


def has(owner, name):
    """Whether the attribute exists, without working out a value that may need more data."""
    missing = object()
    return inspect.getattr_static(owner, name, missing) is not missing or hasattr(owner, name)


@pytest.mark.parametrize("group, title", [(g, title) for g in RELEASED for title in RELEASED[g]])
def test_released_names_and_arguments_remain(owners, group, title):
    owner, faults = owners[group][title], []
    for name, old in RELEASED[group][title].items():
        if name != "()" and not has(owner, name):
            faults.append(f"{name} is gone")
        elif old is not None:
            new = described(owner, name)
            new = arguments(getattr(owner, name)) if new is None else new
            faults += [f"{name}: {fault}" for fault in broken_calls(old, new)]
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize(
    "new, breaks",
    [
        (["a", "b=1", "d=0", "*", "c=2", "e=3"], False),
        (["a=0", "b=1", "c=2"], False),
        (["a", "b=2", "*", "c=2"], True),
        (["a", "d=0", "b=1", "*", "c=2"], True),
        (["a", "*", "b=1", "c=2"], True),
        (["a", "b=1", "**kwargs"], True),
        (["a", "b=1", "*", "c=2", "e"], True),
    ],
)
def test_additions_are_told_from_breaks(new, breaks):
    assert bool(list(broken_calls(["a", "b=1", "*", "c=2"], new))) == breaks
