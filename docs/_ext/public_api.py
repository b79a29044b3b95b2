"""What the reference shows: the names listed in reference.md, and their public members."""

import inspect
import pkgutil
import re
from functools import cache, reduce
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import statsmodels_dag as dag

NAMES = re.compile(r"(?:^- `[\w.]+`\n)+", re.MULTILINE)

# What models and results offer to the package's own code. See architecture.md.
INTERNAL = """
    accept adjusted as_estimate blank_span build_state_space centred check_regressors check_run
    continued covariance cycles drawn_signal dynamics filter_errors hold_fixed innovations
    k_regression kept_facts known_regressors last_diffuse_row likelihood likelihood_class
    log_jacobian margin moments_ahead new_rows no_filter nodes noise_moments of_model of_rows
    estimator offset on_rows on_sample past_of periods_of program record regression regression_names
    regressors relative residuals results_class row_moments run search_starts settle
    smoothing_program smoothing_sums spec specification state_moments step title_lines transform
    transformed warn_if_rounded warned waves with_scales zone_for original_fit
    ensemble error_dist is_gaussian of on_blank rows_estimate twin
    adaptation autocovariance blocks columns describe on part recent_sample
    completed frequencies row rows_a_year setting smooth_on terms
    marks place place_in regressor resolved response variance_priors weekend
    has_priors is_diffuse k_missing period_ends
""".split()  # noqa: SIM905


class Entry(NamedTuple):
    name: str
    value: Any
    exported: bool

    @property
    def page(self):
        # The prefix also keeps backtest from Backtest where file names ignore case.
        return f"dag.{self.name}" if self.exported else self.name

    @property
    def path(self):
        return f"{dag.__name__ if self.exported else self.value.__module__}.{self.name}"


def exported_names():
    return [*dag.__all__, *(f"giw.{name}" for name in dag.giw.__all__)]


@cache
def classes():
    """The package's classes by name, wherever they live."""
    found = {}
    for module in pkgutil.walk_packages(dag.__path__, f"{dag.__name__}."):
        if not module.name.endswith("__main__"):
            for name, value in inspect.getmembers(import_module(module.name), inspect.isclass):
                if value.__module__ == module.name:
                    found[name] = value
    return found


def entry(name):
    if name in exported_names():
        return Entry(name, reduce(getattr, name.split("."), dag), True)
    return Entry(name, classes()[name], False)


def entries(text):
    return [entry(name) for names in NAMES.findall(text) for name in re.findall("`(.+)`", names)]


@cache
def listed():
    return entries((Path(__file__).parents[1] / "reference.md").read_text(encoding="utf-8"))


def members(cls):
    """Each public member that the package defines, with the class that defines it."""
    found = {}
    for base in cls.__mro__:
        if base.__module__.startswith(dag.__name__):
            for name in vars(base):
                if not name.startswith("_") and name not in INTERNAL:
                    found.setdefault(name, base)
    return found


def signature(value):
    """The arguments that users may give, without their annotations."""
    shown = [
        parameter.replace(annotation=parameter.empty)
        for name, parameter in inspect.signature(value).parameters.items()
        if not name.startswith("_") and name != "self"
    ]
    return str(inspect.Signature(shown))
