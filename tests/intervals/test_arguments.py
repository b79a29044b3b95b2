import dataclasses
import datetime
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from statsmodels_dag import Clock, Scale


@pytest.mark.parametrize(
    "scale",
    [
        Scale("a"),
        Scale("a", "W", pad="195min", order=[1, 1, 1], seasonal_order=(1, 0, 0, 4)),
        Scale("a", pd.Timedelta("90s"), pad=datetime.timedelta(seconds=5), weights="linear"),
        Scale("a", np.timedelta64(3, "m")),
        Scale("a", pd.offsets.Minute(5)),
        Scale("a", np.int64(4), pad=np.float32(0.5)),
        Scale("a", [[0, 2], [1, 3]], weights=sparse.coo_array([[1, 0], [0.5, 0.5], [0, 1]])),
    ],
    ids=repr,
)
def test_scale_survives_pickle_and_spec(scale):
    spec = scale.spec()
    json.dumps(spec, default=np.ndarray.tolist)
    assert Scale(**spec) == pickle.loads(pickle.dumps(scale)) == scale != scale.replace(name="b")


def test_scale_is_immutable_and_keeps_its_own_bounds():
    bounds = np.array([[0.0, 2.0]])
    scale = Scale("a", bounds, order=(1, 0, 0))
    bounds[0, 1] = 9
    assert scale.every[0, 1] == 2
    assert repr(scale) == "Scale('a', <1 × 2 array>, order=(1, 0, 0))"
    with pytest.raises(AttributeError):
        scale.pad = 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"name": "obs"}, "reserved"),
        ({"name": "a.b"}, "without dots"),
        ({"every": "fortnight"}, "Expected a duration"),
        ({"every": "5"}, "with its unit"),
        ({"every": "NaT"}, "Expected a"),
        ({"every": "0min"}, "positive"),
        ({"every": "1.5D"}, "whole number"),
        ({"every": 2.5}, "whole number"),
        ({"every": True}, "Expected a duration"),
        ({"every": [0, 5, 10]}, r"\(N, 2\)"),
        ({"every": [[0, 5], [5, 5]]}, "node 1.*end after"),
        ({"every": [[0, 9], [2, 5]]}, "node 1.*Sort"),
        ({"every": [[0, np.nan]]}, "finite"),
        ({"every": "D", "pad": 60}, "no unit"),
        ({"pad": -1}, "0 or more"),
        ({"pad": "-1h"}, "not negative"),
        ({"order": (1, 0)}, r"\(p, d, q\)"),
        ({"order": (1, -1, 0)}, "0 or more"),
        ({"seasonal_order": (1, 0, 0, 1)}, "period"),
        ({"order": (1, 0, 0), "noise": object()}, "one or the other"),
        ({"weights": "equal"}, "overlap"),
        ({"weights": [[1, 0], [0, 0]]}, "row 1.*without a parent"),
        ({"weights": [[1, 0], [0, np.inf]]}, "row 1"),
    ],
)
def test_bad_scale(arguments, message):
    with pytest.raises(ValueError, match=message):
        Scale(**{"name": "a", **arguments})


def test_clock_survives_pickle_and_spec():
    clock = Clock(datetime.time(9), "15:00", breaks=("11:30", "12:30"), tz="Asia/Tokyo")
    assert repr(clock) == "Clock('09:00', '15:00', breaks=(('11:30', '12:30'),), tz='Asia/Tokyo')"
    assert Clock(**json.loads(json.dumps(dataclasses.asdict(clock)))) == pickle.loads(
        pickle.dumps(clock)
    )
    assert Clock(**dataclasses.asdict(clock)) == clock


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"close": None}, "both"),
        ({"open": "9h"}, "not a time of day"),
        ({"close": "25:00"}, "not a time of day"),
        ({"breaks": [("08:00", "10:00")]}, "inside the hours"),
        ({"breaks": [("11:00", "13:00"), ("12:00", "14:00")]}, "before the next"),
        ({"breaks": "12:00"}, "pairs"),
        ({"tz": "Nowhere/Land"}, "zone"),
    ],
)
def test_bad_clock(arguments, message):
    with pytest.raises(ValueError, match=message):
        Clock(**{"open": "09:30", "close": "16:00", **arguments})
