"""Tests of hypotheses on the parameters."""

import copy
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.stats.contrast import WaldTestResults
from statsmodels.tsa.statespace.mlemodel import MLEResults

from ._covariance import CovarianceResults


class HypothesisResults(CovarianceResults):
    def _unlabelled(self) -> Any:
        """These results as statsmodels' own methods expect them, inside their wrapper."""
        plain = copy.copy(self)
        plain.params, plain._covariance = self._params, self._covariance
        return plain

    def t_test(self, r_matrix: Any, *args: Any, **kwargs: Any) -> Any:
        """Test linear restrictions one by one, such as ``"day.ar.L1 = 0"``, as in statsmodels."""
        return MLEResults.t_test(self._unlabelled(), r_matrix, *args, **kwargs)

    def wald_test(self, r_matrix: Any, *args: Any, **kwargs: Any) -> Any:
        """Test linear restrictions jointly, as in statsmodels."""
        return MLEResults.wald_test(
            self._unlabelled(), r_matrix, *args, **{"scalar": True, **kwargs}
        )

    def wald_test_terms(self, skip_single: bool = False, **kwargs: Any) -> Any:
        """Test each regressor, or each term of the formula, for being zero."""
        if any(kwargs.get(option) for option in ("extra_constraints", "combine_terms")):
            raise NotImplementedError("Give further restrictions to wald_test.")
        model, names = self.model, self.model.param_names
        terms = {name: [name] for name in model._regression_names}
        if model._formula is not None:
            terms = {term: own for term, own in model._formula.terms.items() if own[0] in names}
        if not terms:
            raise ValueError("The model has no regressors, so it has no terms. Use wald_test.")
        rows = {}
        for term, own in terms.items():
            if len(own) > 1 or not skip_single:
                test = self.wald_test(np.eye(len(names))[[names.index(name) for name in own]])
                rows[term] = test.statistic, test.pvalue, len(own)
        table = pd.DataFrame(rows.values(), list(rows), ["statistic", "pvalue", "df_constraint"])
        return WaldTestResults(None, "chi2", None, table=table)

    def t_test_pairwise(self, *args: Any, **kwargs: Any) -> Any:
        """Does not apply."""
        raise NotImplementedError(
            "t_test_pairwise needs the coding of a regression's factors, which these results do "
            "not keep. Name the contrast in t_test, as in t_test('a = b')."
        )
