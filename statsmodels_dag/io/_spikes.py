"""Find single trades whose price is out of line with the trades on both sides."""

import numpy as np
import pandas as pd

from statsmodels_dag._typing import Bools, Floats

_TIMES_USUAL = 10
_MOVES = 101


def find_spikes(prices: Floats) -> Bools:
    """Mark each trade that jumps away from its neighbours, where the next trade comes back.

    The jump, in log price, must be over ten times the usual move: the upper quartile of the 101
    nearest changes that are not zero. The first and last trades are never spikes.

    Parameters
    ----------
    prices : ndarray, shape (n,)
        Positive, in order of time.

    Returns
    -------
    ndarray of bool, shape (n,)
    """
    spikes = np.zeros(len(prices), dtype=bool)
    level = np.log(prices)
    moves = np.diff(level)
    moved = np.flatnonzero(moves)
    turns = np.flatnonzero(moves[:-1] * moves[1:] < 0)
    if not len(turns):
        return spikes
    window = pd.Series(abs(moves[moved])).rolling(_MOVES, center=True, min_periods=1)
    usual = window.quantile(0.75, interpolation="lower").to_numpy()[np.searchsorted(moved, turns)]
    away, back = moves[turns], moves[turns + 1]
    jump = np.minimum(abs(away), abs(back))
    # A sound trade between two spikes also jumps and returns, but it stays near the median.
    nearby = pd.Series(level).rolling(7, center=True, min_periods=1).median().to_numpy()
    lone = abs(level - nearby)[turns + 1] > jump / 2
    spikes[turns + 1] = (jump > _TIMES_USUAL * usual) & (abs(away + back) < jump / 2) & lone
    return spikes
