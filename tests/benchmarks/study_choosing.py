"""The figures of docs/choosing.md: python -m tests.benchmarks.study_choosing DATA_FOLDER"""

import sys
from pathlib import Path

import statsmodels_dag as dag

from .study_data import demand_scales, ibm, less_weekly_mean, victoria


def main(folder):
    for year in (1990, 1999):
        choice = dag.select(ibm(folder, year))
        print(f"\nibm-{year}.csv\n{choice}")
        print(*choice["week(1,1,1) + day(1,0,1) + fine(3,1,2)"].notes, sep="\n")

    demand = victoria(folder)
    arrangements = {
        "narrow overlaps": demand_scales((2, 0, 1)),
        "full-width overlaps": demand_scales((2, 0, 1), "12h", "84h"),
        "full-width linear ramps": demand_scales((2, 0, 1), "12h", "84h", "linear"),
        "one scale, ARMA(4, 3)": [dag.Scale("row", order=(4, 0, 3))],
    }
    models = {name: dag.DAGModel(demand, scales) for name, scales in arrangements.items()}
    print(f"\nvic_elec.csv\n{dag.select(models)}")

    print("\nLog-likelihood lost by one start from zero coefficients")
    taylor = less_weekly_mean(dag.read_series(Path(folder) / "series/taylor.csv"))
    for name, series in (("vic_elec.csv", demand), ("taylor.csv", taylor)):
        for label, scales in arrangements.items():
            model = dag.DAGModel(series, scales)
            single = model.fit(model.start_params, warn_convergence=False)
            print(f"{name:14}{label:26}{model.fit().llf - single.llf:8.2f}")


if __name__ == "__main__":
    main(sys.argv[1])
