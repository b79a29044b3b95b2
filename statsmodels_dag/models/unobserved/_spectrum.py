"""A guide for the search: Whittle's approximation of the likelihood, in the cosine transform.

The cosine transform of a local level series has independent terms, and that of the other models
nearly so. Their variances are the spectrum, the sum of each shock's variance times its gain. This
costs next to nothing, and tells the search where the maxima are and how they are curved. What the
search maximises in the end is the filter's exact likelihood.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.fft import dct

from ..._typing import Floats
from ._state_space import season_names

if TYPE_CHECKING:
    from ._model import UnobservedComponents


class Spectrum(NamedTuple):
    """What the kernels take, as a plain tuple."""

    # For each term: its square, its freedom, the cosine and sine of its frequency, the fixed gains.
    terms: Floats
    variances: int  # how many
    cycle: int  # the place of its variance, or -1
    damped: int  # 1 if that cycle is
    order: int  # of the autoregression
    blur: float  # No sample tells a frequency from one at less than this squared distance.


def _seasonal_frequencies(model: "UnobservedComponents") -> Floats:
    """Those of all harmonics, in turns for each observation."""
    pairs = list(zip(model.freq_seasonal_periods, model.freq_seasonal_harmonics, strict=True))
    pairs.append((model.seasonal_periods, model.seasonal_periods // 2))
    return np.array([j / period for period, count in pairs for j in range(1, count + 1)])


def copies_a_harmonic(model: "UnobservedComponents", params: Floats) -> bool:
    """Whether the sample cannot tell the cycle from a harmonic. `params` end with theta.

    The diffuse likelihood grows without limit as the two become one.
    """
    if not (model.cycle and (model.seasonal or model.freq_seasonal)):
        return False
    at = -1 - model.ar_order - model.damped_cycle
    root = np.exp(1j * params[at]) * (params[at + 1] if model.damped_cycle else 1)
    distances = np.abs(np.exp(2j * np.pi * _seasonal_frequencies(model)) - root)
    return bool(distances.min() < 0.2 / model.nobs)


def _fixed_columns(model: "UnobservedComponents") -> list[Floats]:
    """What a slope and the seasons' first states add to the observations."""
    rows = np.arange(float(model.nobs))
    if not len(turns := _seasonal_frequencies(model)):
        return [rows] * model.trend
    angles = 2 * np.pi * np.outer(rows, turns)
    return [*[rows] * model.trend, np.cos(angles), np.sin(angles[:, turns < 0.5])]


def _gains(model: "UnobservedComponents", angles: Floats, blur: float) -> dict[str, Floats]:
    """Those that no parameter changes, by the name of the shock's variance."""
    walk = 1 / (4 * np.sin(angles / 2) ** 2 + blur * (not model.level))
    gains = {"sigma2.irregular": np.ones(len(walk)), "sigma2.level": walk, "sigma2.trend": walk**2}
    if period := model.seasonal_periods:
        sums = period * np.sinc(period * angles / (2 * np.pi)) / np.sinc(angles / (2 * np.pi))
        gains["sigma2.seasonal"] = 1 / (
            sums**2 + period**2 * blur * np.minimum(walk, period**2 / 40)
        )
    seasons = season_names(model), model.freq_seasonal_periods, model.freq_seasonal_harmonics
    for name, period, count in zip(*seasons, strict=True):
        peaks = 2 * np.pi / period * np.array([[j] for j in range(-count, count + 1) if j])
        gains[f"sigma2.freq_seasonal_{name}"] = (0.5 / (2 - 2 * np.cos(angles - peaks) + blur)).sum(
            axis=0
        )
    return gains


def spectrum_of(model: "UnobservedComponents") -> Spectrum:
    variances = {p.name: p.start for p in model.state_space.parameters if p.kind == "variance"}
    seen = np.flatnonzero(~np.isnan(model.centred))
    rows = np.arange(seen[0], seen[-1] + 1.0)
    data = [*_fixed_columns(model), *model.sample.data.inputs.values()]
    columns = np.column_stack([*data, model.centred])[seen]
    if len(seen) < len(rows):
        columns = np.column_stack([np.interp(rows, seen, column) for column in columns.T])
    first, step = int(model.level), np.pi / len(rows)
    columns = dct(columns, norm="ortho", axis=0)[first:]
    angles, blur = step * np.arange(first, len(rows)), (step / 2) ** 2
    gains, terms = _gains(model, angles, blur), np.zeros((len(angles), 4 + len(variances)))
    for i, name in enumerate(variances):
        terms[:, 4 + i] = gains.get(name, 0)
    # The fixed columns are fitted once, and take their share of each term's freedom.
    rest, freedom = columns[:, -1], 1.0
    if columns.shape[1] > 1:
        others = variances.get("sigma2.cycle", 0) + variances.get("sigma2.ar", 0)
        spread = np.sqrt(terms[:, 4:] @ list(variances.values()) + others / (1.25 - np.cos(angles)))
        basis = np.linalg.qr(columns[:, :-1] / spread[:, None])[0]
        rest, freedom = (
            rest - spread * (basis @ (rest / spread @ basis)),
            1 - (basis**2).sum(axis=1),
        )
    terms[:, 0], terms[:, 1], terms[:, 2], terms[:, 3] = (
        rest**2,
        freedom,
        np.cos(angles),
        np.sin(angles),
    )
    cycle = list(variances).index("sigma2.cycle") if model.cycle else -1
    damped = int(model.cycle and model.damped_cycle)
    return Spectrum(terms, len(variances), cycle, damped, model.ar_order, blur)
