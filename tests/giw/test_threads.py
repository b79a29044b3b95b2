from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import statsmodels_dag as dag
from tests.giw.simulated import local_level


def test_a_fit_leaves_the_threads_of_blas_as_they_were():
    y = local_level(0, 60, 3)[0]
    with threadpool_limits(2, "blas"):
        before = threadpool_info()
        with ThreadPoolExecutor(3) as pool:
            list(pool.map(lambda _: dag.GIWLocalLevel(y).fit().append(y[0]), range(6)))
        with pytest.raises(ValueError, match="shrinkage"):
            dag.GIWLocalLevel(y).fit(shrinkage=-1)
        assert threadpool_info() == before
