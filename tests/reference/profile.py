"""The covariance that profiles give the rows, from the manual's formulas and pandas' calendar."""

import numpy as np


def power_shares(count, power):
    shares = np.arange(1.0, count + 1) ** -power
    return shares / shares.sum()


def weekday_shares(count, days, power, share):
    """Of harmonics 1 to `count` of a week: each harmonic of a day spreads over its neighbours."""
    own = np.r_[share, (1 - share) * power_shares(-(-count // days), power)]
    week, shares = np.arange(1, count + 1), np.zeros(count)
    for j, weight in enumerate(own):
        spread = (np.sinc(week / days - j) ** 2 + np.sinc(week / days + j) ** 2) * (week % days > 0)
        shares += weight * spread / spread.sum()
    return shares


def waves(places, shares):
    apart = 2 * np.pi * (places[:, None] - places)
    return sum(share * np.cos(j * apart) for j, share in enumerate(shares, 1))


def fading(count, rows):
    return np.exp(-np.abs(np.arange(count)[:, None] - np.arange(count)) / rows)


def drifting(count, rows):
    u = np.abs(np.arange(count)[:, None] - np.arange(count)) / rows
    return (1 + u) * np.exp(-u)


def shape(p, places, rows, counts):
    """The finest profile. `p` has its parameters by their last names, and a node has `rows`."""
    n, (fixed, moving, drift) = len(places), counts
    return (
        p["sigma2"] * waves(places, power_shares(fixed, p["power"]))
        + p["moving.sigma2"]
        * fading(n, rows * p["moving.memory"])
        * waves(places, power_shares(moving, p["moving.power"]))
        + p["drift.sigma2"]
        * drifting(n, rows * p["drift.memory"])
        * waves(places, power_shares(drift, p["power"]))
    )


def departure(p, places, rows, counts, days=0):
    """A profile above another, of so many `days` if it is a week."""
    fixed, moving = (
        waves(
            places,
            weekday_shares(k, days, p["power"], p["share"])
            if days
            else power_shares(k, p["power"]),
        )
        for k in counts
    )
    memory = fading(len(places), rows * p["moving.memory"])
    return p["sigma2"] * fixed + p["moving.sigma2"] * memory * moving


def level(p, count, rows):
    steps = np.minimum.outer(np.arange(count), np.arange(count))
    return (
        p["walk.sigma2"] * steps / rows
        + p["moving.sigma2"] * fading(count, rows * p["moving.memory"])
        + p["drift.sigma2"] * drifting(count, rows * p["drift.memory"])
    )
