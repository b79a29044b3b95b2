"""Regressors from a formula, for the sample and for later rows."""

from typing import Any

import numpy as np
import pandas as pd
import patsy

# Missing values stay in place: dropping a row would shift time.
_KEEP_ROWS = patsy.NAAction(NA_types=[])


class Formula:
    """A formula with the data that fixed its levels and its centring."""

    def __init__(self, text: str, data: Any, environment: Any) -> None:
        self.text, self.data = text, pd.DataFrame(data)
        try:
            self.endog, self.exog = self._matrices(environment)
        except patsy.PatsyError as error:
            raise ValueError(f"The formula {text!r} cannot be used. {error}") from None
        self._design = self.exog.design_info
        self.terms = {
            name: list(self.exog.columns[at]) for name, at in self._design.term_name_slices.items()
        }
        self.endog, self.exog = pd.DataFrame(self.endog), pd.DataFrame(self.exog)

    @classmethod
    def restored(cls, text: str, terms: dict[str, list[str]], data: pd.DataFrame) -> "Formula":
        """As from a pickle: it is evaluated only once new rows need it."""
        formula = object.__new__(cls)
        vars(formula).update(text=text, terms=terms, data=data, _design=None)
        return formula

    def _matrices(self, environment: Any) -> Any:
        return patsy.dmatrices(self.text, self.data, environment, _KEEP_ROWS, "dataframe")

    def regressors(self, data: pd.DataFrame) -> pd.DataFrame:
        try:
            if self._design is None:
                environment = patsy.EvalEnvironment([{"np": np, "pd": pd}])
                self._design = self._matrices(environment)[1].design_info
            return patsy.build_design_matrices([self._design], data, _KEEP_ROWS, "dataframe")[0]
        except patsy.PatsyError as error:
            raise ValueError(f"exog does not serve the formula {self.text!r}. {error}") from None

    def __getstate__(self) -> dict[str, Any]:
        # patsy's designs do not pickle, so an unpickled formula builds its own again.
        return {**vars(self), "_design": None}
