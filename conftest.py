"""What the examples in docstrings may assume: ``pytest --doctest-modules statsmodels_dag``."""

import os

import numpy as np
import pandas as pd
import pytest

import statsmodels_dag as dag

os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(autouse=True)
def _example_setting(request):
    if not isinstance(request.node, pytest.DoctestItem):
        yield
        return
    import matplotlib.pyplot as plt

    request.getfixturevalue("doctest_namespace").update(dag=dag, np=np, pd=pd)
    request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
    yield
    plt.close("all")
