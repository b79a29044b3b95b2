"""What the user says about the shape of a scale's nodes."""

import dataclasses
import numbers

import numpy as np

from .._pickling import by_document


@by_document
@dataclasses.dataclass(frozen=True, repr=False)
class Profile:
    """The shape that each node of a scale has over its own interval: ``Scale(profile=...)``.

    The shape is a sum of harmonics of the place within the node, with Gaussian coefficients. It
    has a fixed part, a part that moves, and a part that drifts smoothly. ``profile=True`` is
    ``Profile()``.

    Parameters
    ----------
    harmonics : int, optional
        The most waves to a node. By default 48, or 24 above another profile, and never more than
        the rows can show. A week above a day has 7 times the day's, up to 84.
    moving, drift : bool
        Whether the shape has those parts. Above another profile it never drifts.
    level : bool
        Let the level that the shape stands on move with every row too: a random walk, a part
        that fades, and a smooth trend.
    period : float, optional
        For a scale that is a count of rows: the length of the cycle, if that is no whole number.

    Examples
    --------
    >>> dag.Scale("day", "D", profile=dag.Profile(harmonics=6, drift=False))
    Scale('day', 'D', profile=Profile(harmonics=6, drift=False))
    """

    harmonics: int | None = None
    _: dataclasses.KW_ONLY
    moving: bool = True
    drift: bool = True
    level: bool = False
    period: float | None = None

    def __post_init__(self) -> None:
        count, period = self.harmonics, self.period
        whole = isinstance(count, numbers.Integral) and not isinstance(count, bool)
        if count is not None and not (whole and count >= 1):
            raise ValueError(f"harmonics is {count!r}. Give a whole number, 1 or more, or None.")
        if period is not None and not (isinstance(period, numbers.Real) and 2 <= period < np.inf):
            raise ValueError(f"period is {period!r}. Give a number of rows, 2 or more, or None.")
        for name in ("moving", "drift", "level"):
            if not isinstance(value := getattr(self, name), bool | np.bool_):
                raise ValueError(f"{name} is {value!r}. Give True or False.")
            self.__dict__[name] = bool(value)
        self.__dict__.update(harmonics=count and int(count), period=period and float(period))

    def __repr__(self) -> str:
        values = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        given = [f"{name}={x!r}" for name, x in values.items() if x != getattr(Profile, name)]
        return f"Profile({', '.join(given)})"


def profile_of(option: object, what: str) -> Profile | None:
    """The profile that a scale's `profile` asks for."""
    if option is None or isinstance(option, bool | np.bool_):
        return Profile() if option else None
    if not isinstance(option, Profile):
        raise TypeError(f"{what} is {option!r}. Give True, or a Profile such as Profile(6).")
    return option
