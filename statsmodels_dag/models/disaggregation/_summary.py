"""The summary of a disaggregation, and its notes."""

import textwrap
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable
from statsmodels.iolib.tableformatting import fmt_params

from ..._summary import TextSummary

if TYPE_CHECKING:
    from ._results import DisaggregationResults

_WIDTH = 78
# A second peak of the likelihood is mentioned if a test at 5% could not reject it.
_RIVAL = 1.92


def _note_on_ar(results: "DisaggregationResults") -> str | None:
    method, ar = results._method, results._ar
    if not method.has_ar:
        return None
    if not method.estimates_ar:
        return f"ar.L1 is fixed at {ar:g}."
    if ar == method.ar_bounds[0]:
        return f"ar.L1 ended at its lower bound, {ar:g}, so it has no standard error."
    if ar == method.ar_bounds[1]:
        walk = " The errors are close to a random walk: compare method='fernandez'."
        near = method.method == "chow-lin" and ar > 0.99
        return f"ar.L1 ended at its upper bound, {ar:g}, so it has no standard error." + walk * near
    if np.isnan(results._ar_variance):
        return "ar.L1 is not determined: the likelihood is flat there. Consider fixing it with ar=."
    return None


def notes(results: "DisaggregationResults") -> list[str]:
    totals, found = results._totals, []
    if results._regression.exact:
        found.append("The totals are fitted exactly, so they show no error, and none is reported.")
    elif note := _note_on_ar(results):
        found.append(note)
    for loglike, ar in results._regression.peaks[1:2]:
        if (drop := results.llf - loglike) < _RIVAL and abs(ar - results._ar) > 0.01:
            found.append(
                f"The likelihood has another peak at ar.L1 = {ar:.3g}, only {abs(drop):.2f} lower. "
                f"Compare the periods under ar={ar:.3g}."
            )
    if results._method.has_ar and results._ar < -0.05:
        found.append(
            "ar.L1 is negative, which totals hardly show, so the periods may zigzag and their "
            "standard errors may be far off. Compare ar=0."
        )
    if results.method == "litterman" and results._ar > 0.7:
        found.append(
            "With so large an ar.L1 the errors are very smooth. Totals cannot show whether the "
            "periods are, so the intervals may be much too narrow. Compare method='fernandez'."
        )
    return [*found, *filter(None, [note_on_negatives(results)]), *totals.notes]


def note_on_negatives(results: "DisaggregationResults") -> str | None:
    totals = results._totals
    if (totals.values < 0).any() or not totals.values.any():
        return None
    mean = results._moments[0][totals.shown]
    if not (negative := mean < -1e-9 * np.nanmax(mean)).any():
        return None
    return (
        f"No total is negative, and {negative.sum()} of the estimates are negative, the first at "
        f"{totals.index[negative.argmax()]}. If that cannot be, try method='denton' with an "
        "indicator that is small where the totals are, or longer periods."
    )


def _number(value: float, form: str) -> str:
    return "" if np.isnan(value) else format(value, form)


def _extent(index: pd.Index) -> str:
    first, last = index[[0, -1]].astype(str)
    return f"{len(index):,}, {first} - {last}"


def summary(results: "DisaggregationResults", alpha: float) -> Summary:
    totals = results._totals

    facts = [
        ("Dep. Variable:", results._name),
        ("Method:", results._method.title),
        ("Conversion:", f"{results.conversion}; {totals.low} into {totals.high}"),
        ("Indicators:", ", ".join(totals.names) or "none"),
        ("Totals:", _extent(totals.values.index)),
        ("Periods:", _extent(totals.index)),
        ("Df Residuals:", str(results.df_resid)),
        ("Log Likelihood:", f"{results.llf:.3f}"),
        ("AIC, BIC:", f"{results.aic:.3f}, {results.bic:.3f}"),
    ]
    columns = [results.params, results.bse, results.tvalues, results.pvalues]
    table = np.column_stack([*columns, results.conf_int(alpha)])
    forms = ".5g", ".4g", ".3f", ".3f", ".4g", ".4g"
    rows = [list(map(_number, row, forms)) for row in table]
    rows[-1][2:4] = "", ""  # A variance of zero is no hypothesis that t could test.
    headers = ["coef", "std err", "t", "P>|t|", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
    out = TextSummary()
    out.tables = [
        SimpleTable(
            [[value] for _, value in facts],
            stubs=[name for name, _ in facts],
            title="Temporal Disaggregation Results",
            txt_fmt={"colwidths": [16, _WIDTH - 17], "data_aligns": "l", "table_dec_below": "="},
        ),
        SimpleTable(rows, headers, results.param_names, txt_fmt=fmt_params),
    ]
    if found := results.notes:
        lines = [textwrap.fill(f"[{i}] {note}", _WIDTH) for i, note in enumerate(found, 1)]
        out.add_extra_txt(["Notes:", *lines])
    return out
