"""The arguments and the tables of `quantile` and `cdf`, which every kind of prediction has."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ._typing import Floats


def listed(given: Any, name: str) -> Floats:
    """One number or a list of them, as an array (count,)."""
    try:
        values = np.array(given, ndmin=1)
    except ValueError:
        values = np.empty(0)
    if values.ndim != 1 or not len(values) or values.dtype.kind not in "iuf":
        raise ValueError(f"{name} is {given!r}. Give a number, or a list of numbers.")
    return values


def probabilities(q: Any) -> Floats:
    values = listed(q, "q")
    if not ((values > 0) & (values < 1)).all():
        raise ValueError(f"q is {q!r}. Give probabilities between 0 and 1, such as 0.9 for 90%.")
    return values


def tabled(
    found: Floats, given: Any, index: pd.Index | None, names: Sequence[Any], name: str
) -> Any:
    """Values (count, n * k) at the `given` number or list: a column for each variable and entry."""
    keys, k = np.ravel(given), len(names)
    cube = found.T.reshape(-1, k, len(keys))
    cube = cube if np.ndim(given) else cube[..., 0]
    cube = cube if k > 1 else cube[:, 0]
    if index is None:
        return cube
    if cube.ndim == 1:
        return pd.Series(cube, index, name=keys[0].item())
    if not np.ndim(given):
        return pd.DataFrame(cube, index, names)
    if k == 1:
        return pd.DataFrame(cube, index, pd.Index(keys, name=name))
    columns = pd.MultiIndex.from_product(
        [pd.Index(names).to_flat_index(), keys], names=[None, name]
    )
    return pd.DataFrame(cube.reshape(len(index), -1), index, columns)
