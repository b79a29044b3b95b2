"""The figures of docs/giw.md: ``python -m tests.giw.measure [STUDY ...]``."""

import sys
import warnings

import numpy as np
from scipy import stats

import statsmodels_dag as dag
from tests.conftest import DATA
from tests.giw.simulated import kalman_errors, local_level, run_lengths


def show(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def coverage():
    show(
        "p",
        "W",
        "Coverage",
        "Least to most",
        "Squared error",
        "Coverage, new",
        "Squared error, new",
    )
    for p, count in ((10, 20), (50, 8)):
        for name, shrinkage in (("default", None), ("`shrinkage=0`", 0)):
            found = []
            for seed in range(count):
                y, *truth = local_level(seed, 1500, p)
                res = dag.GIWLocalLevel(y[:1000]).fit(shrinkage=shrinkage, maxiter=5000)
                res = res.append(y[1000:])
                squares = res.resid.to_numpy() ** 2, kalman_errors(y, *truth) ** 2
                ours, best = (s.reshape(3, -1)[1:].mean(axis=1) for s in squares)
                inside = (res.forecasts_pvalue.to_numpy() >= 0.05).reshape(3, -1)[1:].mean(axis=1)
                found.append([*inside, *(ours / best)])
            (old, new, error, new_error), each = np.mean(found, axis=0), np.array(found)[:, 0]
            span = f"{each.min():.1%} to {each.max():.1%}"
            show(p, name, f"{old:.1%}", span, f"{error:.3f}", f"{new:.1%}", f"{new_error:.3f}")


def run_length():
    show("Process", "Chart", "Mean run length", "Middle 80% of Phase I samples")
    for name, phi, kinds in (
        ("Local level", 1.0, ["errors"]),
        ("AR(1) level, φ = 0.8", 0.8, ["target", "errors"]),
        ("White noise", 0.0, ["target", "errors"]),
    ):
        counts = []
        for seed in range(100, 160):
            y = local_level(seed, 5000, 5, phi)[0]
            res = dag.GIWLocalLevel(y[:1000]).fit().append(y[1000:])
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".*gains of at least", dag.DataWarning)
                counts.append([run_lengths(res.control_chart(1000, kind=kind)) for kind in kinds])
        for kind, (rows, signals) in zip(kinds, np.transpose(counts, (1, 2, 0)), strict=True):
            # Unbiased for the mean gap between the events of a Poisson process.
            lengths = rows / (signals + 1)
            low, high = np.quantile(lengths, [0.1, 0.9])
            mean = f"{lengths.mean():.0f} ± {stats.sem(lengths):.0f}"
            show(name, kind, mean, f"{low:.0f} to {high:.0f}")


def hotelling(phase1, later, run_length=370):
    """Which later rows pass the usual F limit of a T² chart for single observations."""
    (n, p), centred = phase1.shape, later - phase1.mean(axis=0)
    squares = (centred * np.linalg.solve(np.cov(phase1.T), centred.T).T).sum(axis=1)
    return squares > p * (n + 1) * (n - 1) / (n * (n - p)) * stats.f.isf(1 / run_length, p, n - p)


def three_charts(phase1, later):
    res = dag.GIWLocalLevel(phase1).fit()
    both = res.append(later)
    for kind in ("target", "errors"):
        signal = both.control_chart(res.nobs, kind=kind).summary_frame()["signal"]
        yield kind, signal[getattr(later, "index", slice(res.nobs, None))].to_numpy()
    yield "Hotelling T²", hotelling(np.asarray(phase1), np.asarray(later))


def tennessee():
    show(
        "Fault",
        "Chart",
        "Signals in the 160 rows before",
        "First signal, row of the fault",
        "Rows of the fault signalled",
    )
    normal = np.loadtxt(DATA / "sensors/d00_te.dat")
    for fault in (1, 4):
        for name, flags in three_charts(normal, np.loadtxt(DATA / f"sensors/d{fault:02}_te.dat")):
            show(
                fault,
                name,
                flags[:160].sum(),
                flags[160:].argmax() + 1,
                f"{flags[160:].mean():.0%}",
            )


def skab():
    show("Chart", "Signalled before the fault", "During", "After", "First signal, row of the fault")
    table = dag.read_series(DATA / "sensors/skab-valve.csv")
    start, end = np.flatnonzero(table["anomaly"].iloc[400:])[[0, -1]]
    for name, flags in three_charts(table.iloc[:400, :8], table.iloc[400:, :8]):
        shares = (f"{part.mean():.0%}" for part in np.split(flags, [start, end + 1]))
        show(name, *shares, flags[start:].argmax() + 1)


if __name__ == "__main__":
    studies = {study.__name__: study for study in (coverage, run_length, tennessee, skab)}
    for name in sys.argv[1:] or studies:
        studies[name]()
