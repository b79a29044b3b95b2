"""Tests of hypotheses on the parameters."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.stats.contrast import WaldTestResults

if TYPE_CHECKING:
    from ._results import Results


class Unlabelled(LikelihoodModelResults):
    """Parameters and their covariance as statsmodels' tests expect them, inside their wrapper."""

    def __init__(self, results: "Results") -> None:
        self.model, self.params, self.cov_params = (
            results.model,
            results.param_values,
            results.cov_params,
        )
        self.normalized_cov_params, self.cov_params_default = None, results.covariance.matrix
        self.df_resid, self._use_t = results.df_resid, results.use_t


def test_terms(results: "Results", skip_single: bool) -> WaldTestResults:
    model, names = results.model, results.model.param_names
    formula = model.sample.formula
    terms = {name: [name] for name in model.regression_names}
    if formula is not None:
        terms = {term: own for term, own in formula.terms.items() if own[0] in names}
    if not terms:
        raise ValueError("The model has no regressors, so it has no terms. Use wald_test.")
    rows = {}
    for term, own in terms.items():
        if len(own) > 1 or not skip_single:
            test = results.wald_test(np.eye(len(names))[[names.index(name) for name in own]])
            rows[term] = test.statistic, test.pvalue, len(own)
    table = pd.DataFrame(rows.values(), list(rows), ["statistic", "pvalue", "df_constraint"])
    return WaldTestResults(None, "chi2", None, table=table)
