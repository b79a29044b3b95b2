"""The four methods as one regression with ARIMA errors, and the options that choose among them."""

import unicodedata
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

TITLES = {"chow-lin": "Chow–Lin", "fernandez": "Fernández", "litterman": "Litterman"}
TITLES["denton"] = "Denton–Cholette"
AR_BOUNDS = (0.0, 0.999)
_ORDERS = {"chow-lin": (1, 0, 0), "litterman": (1, 1, 0)}


def _chosen(name: str, given: Any, choices: Any) -> str:
    if isinstance(given, str):
        letters = unicodedata.normalize("NFKD", given.lower().replace("–", "-").replace("_", "-"))
        plain = letters.encode("ascii", "ignore").decode()
        plain = {"average": "mean", "denton-cholette": "denton"}.get(plain, plain)
        if plain in choices:
            return plain
    raise ValueError(f"{name} is {given!r}. Choose from {list(choices)}.")


def _is_coefficient(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and abs(float(value)) < 1


@dataclass(frozen=True)
class Method:
    """The options of `disaggregate`, under their names there."""

    method: str
    conversion: str
    criterion: str
    trend: str
    ar: float | None
    ar_bounds: tuple[float, float]

    @classmethod
    def checked(
        cls, method: Any, conversion: Any, criterion: Any, trend: Any, ar: Any, ar_bounds: Any
    ) -> "Method":
        if ar is not None and not _is_coefficient(ar):
            raise ValueError(
                f"ar is {ar!r}. Give a number between -1 and 1, or None to estimate it. For a "
                "unit root, give method='fernandez'."
            )
        bounds = list(ar_bounds) if isinstance(ar_bounds, tuple | list | np.ndarray) else []
        if len(bounds) != 2 or not all(map(_is_coefficient, bounds)) or bounds[0] > bounds[1]:
            raise ValueError(
                f"ar_bounds is {ar_bounds!r}. Give (lowest, highest), strictly between -1 and 1, "
                "as in (-0.999, 0.999)."
            )
        found = cls(
            _chosen("method", method, TITLES),
            _chosen("conversion", conversion, ("sum", "mean", "first", "last")),
            _chosen("criterion", criterion, ("proportional", "additive")),
            _chosen("trend", trend, ("c", "n")),
            None if ar is None else float(ar),
            (float(bounds[0]), float(bounds[1])),
        )
        found._refuse_idle_options()
        return found

    def _refuse_idle_options(self) -> None:
        if not self.has_ar and (self.ar is not None or self.ar_bounds != AR_BOUNDS):
            raise ValueError(
                f"method={self.method!r} has no AR coefficient. Leave out ar and ar_bounds, or "
                "choose 'chow-lin' or 'litterman'."
            )
        if self.criterion == "additive" and self.method != "denton":
            raise ValueError("criterion is for method='denton'. Give that too, or leave it out.")
        if self.trend == "n" and self.method in ("fernandez", "litterman"):
            raise ValueError(
                f"The errors of method={self.method!r} start at a free level, so there is no "
                "constant to drop. Leave out trend, or choose 'chow-lin'."
            )

    @property
    def order(self) -> tuple[int, int, int]:
        """Of the errors."""
        return _ORDERS.get(self.method, (0, 1, 0))

    @property
    def has_ar(self) -> bool:
        return self.method in _ORDERS

    @property
    def estimates_ar(self) -> bool:
        return self.has_ar and self.ar is None and self.ar_bounds[0] < self.ar_bounds[1]

    @property
    def title(self) -> str:
        return TITLES[self.method] + f", {self.criterion}" * (self.method == "denton")
