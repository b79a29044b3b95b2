"""Running the filter over rows in the caller's units, and the record that this leaves."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from .._blas import one_thread
from .._errors import EstimabilityWarning, warn
from .._pickling import by_document
from .._typing import Floats
from ..intervals import RowIndex
from ._data import dependent_columns
from ._estimate import estimate, filled
from ._filter import GIWFilter, Settings, Step
from ._likelihood import WholeRows


class FitOptions(NamedTuple):
    """The options of `GIWLocalLevel.fit`."""

    shrinkage: float
    maxiter: int
    renew: int | None
    window: int


class Record(NamedTuple):
    """Rows and their steps, linked to the record before. Adding to it copies nothing."""

    values: Floats
    steps: Step
    earlier: "Record | None" = None

    def joined(self) -> "Record":
        """The whole chain as one link."""
        links = [self]
        while links[-1].earlier is not None:
            links.append(links[-1].earlier)
        if len(links) == 1:
            return self
        links.reverse()
        steps = zip(*(link.steps for link in links), strict=True)
        return Record(np.concatenate([k.values for k in links]), Step(*map(np.concatenate, steps)))


@by_document
@dataclass(frozen=True)
class Stream:
    """All that the next row needs. Its size does not depend on the number of rows seen.

    `recent` holds the last scaled rows, from which W is renewed, and is empty without renewal.
    """

    filter: GIWFilter
    scales: Floats
    columns: pd.Index
    rows: RowIndex
    search: FitOptions
    recent: Floats
    count: int = 0

    @one_thread
    def advance(
        self, values: Floats, watch: Callable[[GIWFilter], None] | None = None
    ) -> tuple["Stream", Step]:
        """Filter the values (n, p). `watch` sees the filter after each row of a silent replay."""
        state, (n, p) = self.filter.copy(), values.shape
        scaled, renew, window = values / self.scales, self.search.renew, self.search.window
        recent = np.concatenate([self.recent, scaled]) if renew else self.recent
        vectors, numbers = np.empty((6, n, p)), np.empty((2, n))
        stale = []
        for t, row in enumerate(scaled):
            try:
                with np.errstate(over="raise"):
                    step = state.step(row)
            except (np.linalg.LinAlgError, FloatingPointError):
                raise self._breakdown(state, row, self.count + t) from None
            vectors[:, t], numbers[:, t] = step[:6], step[6:]
            if renew and (self.count + t + 1) % renew == 0:
                stop = len(self.recent) + t + 1
                state, trouble = self._renewed(state, recent[max(stop - window, 0) : stop])
                stale += [self.count + t] * trouble
            if watch:
                watch(state)
        if not watch:
            self._report(state.indefinite - self.filter.indefinite, stale)
        vectors[:4] *= self.scales
        after = replace(self, filter=state, recent=recent[-window:].copy(), count=self.count + n)
        return after, Step(*vectors, *numbers)

    def frozen(self) -> "Stream":
        """The same stream with W no longer renewed, for rows that are not real."""
        return replace(self, search=self.search._replace(renew=None), recent=self.recent[:0])

    def label(self, position: int) -> Any:
        """The label of one row."""
        return self.rows.labels(position, position + 1)[0]

    def _renewed(self, state: GIWFilter, recent: Floats) -> tuple[GIWFilter, bool]:
        """The filter with W estimated afresh, and whether that failed."""
        phi = state.settings.phi
        if (~np.isnan(recent)).sum(axis=0).min() < least_rows(recent.shape[1]):
            return state, False
        if dependent_columns(WholeRows(filled(recent), phi).differences):
            return state, True
        found = estimate(recent, phi, self.search.shrinkage, self.search.maxiter)
        return (state.with_W(found.W), False) if found.converged else (state, True)

    def _report(self, indefinite: int, stale: list[int]) -> None:
        if indefinite:
            warn(
                f"The paper's estimator of Σ was indefinite in {indefinite} observations, where "
                "the exact mode took its place. Use estimator='mode' throughout.",
                EstimabilityWarning,
            )
        if stale:
            warn(
                f"W could not be renewed {len(stale)} times, first at row {self.label(stale[0])}, "
                "and kept its value. Look for a stuck or duplicate column, or raise window or "
                "maxiter.",
                ConvergenceWarning,
            )

    def _breakdown(self, state: GIWFilter, row: Floats, position: int) -> ValueError:
        size = np.nan_to_num(np.abs(row - state.mean))
        spread = state.spread.diagonal()
        if max(size.max(), np.sqrt(spread.max())) > 1e6:
            j = np.argmax(size if size.max() > 1e6 else spread)
            cause = "has had an error of over a million times its scale. Set such values to NaN"
        else:
            j = np.argmax(np.abs(np.linalg.eigh(state.spread)[1][:, 0]))
            cause = "is stuck, or determined by the others. Drop it, or set those values to NaN"
        return ValueError(
            "The covariance of the forecast errors is singular at observation "
            f"{self.label(position)}: column {self.columns.tolist()[j]!r} {cause}."
        )

    def saved(self) -> dict[str, Any]:
        """Everything but the labels, as plain values."""
        state = {field.name: getattr(self.filter, field.name) for field in fields(GIWFilter)}
        state["settings"] = self.filter.settings._asdict()
        plain = {"scales": self.scales, "recent": self.recent, "count": self.count}
        return {"filter": state, "search": self.search._asdict(), **plain}

    @classmethod
    def restored(cls, saved: dict[str, Any], columns: pd.Index, rows: RowIndex) -> "Stream":
        """The inverse of `saved`."""
        state = GIWFilter(
            **{**saved["filter"], "settings": Settings(**saved["filter"]["settings"])}
        )
        search = FitOptions(**saved["search"])
        return cls(state, saved["scales"], columns, rows, search, saved["recent"], saved["count"])


def least_rows(p: int) -> int:
    """The fewest rows from which a full W is estimated."""
    return p + 3
