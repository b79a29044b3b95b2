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


def volatility(p=5, delta=0.95, rows=150):
    show("Σ", "Prior", "One column", "Joint")
    law = dag.giw.singular_beta(delta / (1 - delta) + p - 1, 1, dim=p)
    for name in ("Constant", "By evolution (13)"):
        found = {"diffuse": [], "paper": []}
        for seed in range(100):
            rng, precision, roots = np.random.default_rng(seed), np.eye(p), []
            for _ in range(rows):
                precision = precision if name == "Constant" else law.evolve(precision, rng)
                roots.append(np.linalg.cholesky(np.linalg.inv(precision)))
            steps, noise = np.einsum("tij,ktj->kti", roots, rng.normal(size=(2, rows, p)))
            y = np.sqrt(0.1) * steps.cumsum(axis=0) + noise
            for prior, shares in found.items():
                options = {"W": 0.1, "volatility_discount": delta, "prior": prior}
                res = dag.GIWLocalLevel(y, **options).fit()
                lower, upper = np.split(res.get_prediction(50).conf_int().to_numpy(), 2, axis=1)
                alone = (lower < y[50:]) & (y[50:] < upper)
                shares.append([alone.mean(), (res.forecasts_pvalue[50:] >= 0.05).mean()])
        for prior, shares in found.items():
            show(name, prior, *(f"{share:.1%}" for share in np.mean(shares, axis=0)))


def run_length():
    show("Process", "Chart", "Mean run length", "Middle 80% of Phase I samples")
    both = ["target", "errors"]
    for name, phi, kinds, delta, renew in (
        ("Local level", 1.0, ["errors"], None, None),
        ("AR(1) level, φ = 0.8", 0.8, both, None, None),
        ("White noise", 0.0, both, None, None),
        ("AR(1) level, `volatility_discount=0.98`", 0.8, both, 0.98, None),
        ("AR(1) level, `renew=100`", 0.8, both, None, 100),
    ):
        counts = []
        for seed in range(100, 160):
            y = local_level(seed, 5000, 5, phi)[0]
            model = dag.GIWLocalLevel(y[:1000], volatility_discount=delta)
            res = model.fit(renew=renew).append(y[1000:])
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
    studies = {f.__name__: f for f in (coverage, volatility, run_length, tennessee, skab)}
    for name in sys.argv[1:] or studies:
        studies[name]()
