"""Read a file of trades."""

import os

import pandas as pd


def read_ticks(path: str | os.PathLike[str]) -> pd.DataFrame:
    """Read a CSV file with the columns time, price and, optionally, volume."""
    table = pd.read_csv(path).rename(columns=str.lower)
    table.index = pd.DatetimeIndex(pd.to_datetime(table["time"], format="ISO8601"), name="time")
    kept = [name for name in ("price", "volume") if name in table]
    return table[kept].astype(float).sort_index(kind="stable")
