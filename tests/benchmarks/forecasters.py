"""`auto` and its peers as functions from a series to quantiles, and the scores of those."""

import numpy as np

import statsmodels_dag as dag

LEVELS = np.array([0.025, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.975])


def pinball(quantiles, actual):
    """The mean loss at the nine deciles."""
    miss, level = actual - quantiles[1:-1], LEVELS[1:-1, None]
    return np.nanmean(np.maximum(level * miss, (level - 1) * miss))


def covered(quantiles, actual):
    return np.mean(((quantiles[0] <= actual) & (actual <= quantiles[-1]))[~np.isnan(actual)])


def quantiles_of(estimate, count):
    """At LEVELS, for the last `count` values."""
    ends = [np.asarray(estimate.conf_int(alpha=2 * level))[-count:] for level in LEVELS[:5]]
    median = np.asarray(estimate.conf_int(alpha=1 - 1e-9))[-count:, 0]
    return np.array([pair[:, 0] for pair in ends] + [median] + [pair[:, 1] for pair in ends[::-1]])


def by_statsforecast(name, arguments, values, steps):
    from statsforecast import models

    widths = [95, 80, 60, 40, 20]
    out = getattr(models, name)(*arguments).forecast(np.asarray(values), steps, level=widths)
    keys = [f"lo-{w}" for w in widths] + ["mean"] + [f"hi-{w}" for w in widths[::-1]]
    return np.array([np.asarray(out[key]) for key in keys])


def filled(past, season):
    """Holes take the value of a season before, for peers that cannot skip them."""
    return past.fillna(past.shift(season)).interpolate(limit_direction="both").to_numpy()


def auto_on_hours(past):
    """Of the next 48 hours, and of the next two days' means."""
    res = dag.auto(past)
    days = res.get_average("D", steps=2, signal_only=False)
    return quantiles_of(res.get_forecast(48), 48), quantiles_of(days, 2)


def peer_on_hours(past):
    values = filled(past, 168)
    means = values[len(values) % 24 :].reshape(-1, 24).mean(axis=1)
    hours = by_statsforecast("MSTL", [[24, 168]], values, 48)
    return hours, by_statsforecast("AutoETS", [7], means, 2)
