"""Neither Ctrl-C at any moment nor a second thread changes a later result."""

import itertools
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import statsmodels_dag as dag
from statsmodels_dag._errors import collect_warnings, warn

PACKAGE = str(Path(dag.__file__).parent)
Y = np.random.default_rng(0).normal(size=24).cumsum()


def after_each_interrupt(make, use, every):
    """Fresh results on which Ctrl-C stopped `use`, at every so many lines of the package."""
    for moment in itertools.count(1, every):
        results, lines, before = make(), itertools.count(1), sys.gettrace()

        def trace(frame, event, argument, lines=lines, moment=moment):
            if not frame.f_code.co_filename.startswith(PACKAGE):
                return None
            if next(lines) == moment:
                raise KeyboardInterrupt
            return trace

        sys.settrace(trace)
        try:
            use(results)
            return
        except KeyboardInterrupt:
            pass
        finally:
            sys.settrace(before)
        yield results


@pytest.mark.parametrize(
    ("use", "every"),
    [
        (lambda res: res.model.fit_constrained({"row.ar.L1": 0.2}, maxiter=50), 997),
        (lambda res: res.get_average("four", 1), 41),
        (lambda res: res.extend([1.0]).forecast(), 97),
        (lambda res: (res.model.ssm, res.model.update([2, 0.1, 3])), 53),
    ],
)
@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_an_interrupt_changes_no_later_result(use, every):
    def make():
        scales = [dag.Scale("four", 4), dag.Scale("row", order=(1, 0, 0))]
        return dag.DAGModel(Y, scales).smooth([1.0, 0.5, 1.0])

    def read(res):
        model = res.model
        model.update(res.params)
        values = [model.ssm.loglike(), len(model.fixed_params), *res.forecast(2)]
        return [*values, *res.get_average("four").se_mean]

    expected = read(make())
    use(make())
    for res in after_each_interrupt(make, use, every):
        assert_allclose(read(res), expected)


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_an_interrupt_silences_no_later_warning():
    def use(_):
        with collect_warnings() as outer, collect_warnings() as inner:
            warn("collected", dag.DataWarning)
        assert (outer, inner) == ([], ["collected"])

    for count, _ in enumerate(after_each_interrupt(list, use, 1)):
        with pytest.warns(dag.DataWarning, match=f"heard {count}"):
            warn(f"heard {count}", dag.DataWarning)
    assert count > 10


def test_overlapping_constrained_fits_keep_their_own_constraints():
    model, both_in = dag.ARIMA(Y, order=(1, 0, 1)), threading.Barrier(2, timeout=60)

    def fit(fixed):
        with model.fix_params(fixed):
            both_in.wait()
            results = model.fit()
            both_in.wait()
        return results.fixed_params

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(fit, [{"ar.L1": 0.5}, {"ma.L1": 0.1}])) == [["ar.L1"], ["ma.L1"]]
    assert model.fit().fixed_params == []


def test_ssm_keeps_this_threads_parameters_whoever_else_uses_the_model():
    model = dag.LocalLevel(Y)
    other, res = model.smooth([5.0, 7.0]), model.smooth([1.0, 2.0])
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(lambda: model.ssm.loglike()).result() == pytest.approx(res.llf)
        pool.submit(model.update, [3.0, 4.0]).result()
    assert other.filter_results.llf == pytest.approx(other.llf)
    assert model.ssm.loglike() == pytest.approx(res.llf)
