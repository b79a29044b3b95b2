"""Simulated trades, for trying the package without a file."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from ..._errors import MAX_ROWS, check_size

_SECONDS = 23_400  # from 09:30 to 16:00
_TRADES_A_DAY = 1_500


def simulate_trades(days: int = 189, seed: int | None = 0) -> pd.DataFrame:
    """Simulated trades of a share, on weekdays from 09:30 to 16:00.

    The log price is a random walk whose volatility clusters and is highest at the open and the
    close, plus a slow swing that reverts within days. Trades come at random times and bounce
    between a bid and an ask a cent apart. The default size is that of Högn and Czado's study:
    24,570 observations of three minutes.

    Parameters
    ----------
    days : int
        Trading days, from Monday 4 February 2002.
    seed : int, optional

    Returns
    -------
    DataFrame
        `price` and `volume`, in the form that `read_ticks` gives.

    See Also
    --------
    read_ticks, DAGModel.from_ticks

    Examples
    --------
    >>> trades = dag.simulate_trades(days=2)
    >>> len(trades), list(trades)
    (3000, ['price', 'volume'])
    """
    if not isinstance(days, int | np.integer) or days < 1:
        raise ValueError(f"days is {days!r}. Give a positive number of trading days.")
    check_size(f"{days:,} days", days * _TRADES_A_DAY, MAX_ROWS, "trades", "Ask for fewer.")
    rng = np.random.default_rng(seed)
    clock = np.sort(rng.uniform(0, days * _SECONDS, days * _TRADES_A_DAY))
    day, second = np.divmod(clock, _SECONDS)

    def reverting(half_life: float) -> np.ndarray:
        """A unit-variance AR(1) from trade to trade, with its half-life in days."""
        keep = 0.5 ** (1 / (half_life * _TRADES_A_DAY))
        return lfilter([np.sqrt(1 - keep**2)], [1, -keep], rng.standard_normal(len(clock)))

    smile = 1.5 * (second / _SECONDS - 0.55) ** 2
    volatility = 0.012 * np.exp(0.25 * reverting(0.05) + 0.25 * reverting(5) + smile)
    steps = volatility * np.sqrt(np.diff(clock, prepend=0) / _SECONDS)
    log_price = np.cumsum(steps * rng.standard_normal(len(clock))) + 0.006 * reverting(1)
    cents = np.floor(10_000 * np.exp(log_price)) + rng.integers(0, 2, len(clock))
    opens = pd.bdate_range("2002-02-04", periods=days) + pd.Timedelta("9h30min")
    times = opens[day.astype(int)] + pd.to_timedelta(second.astype(int), unit="s")
    columns = {"price": np.maximum(cents, 1) / 100, "volume": 100 * rng.geometric(0.2, len(clock))}
    return pd.DataFrame(columns, times.rename("time"))
