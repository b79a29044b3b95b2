"""US releases as the New York Fed's nowcast saw them, for a test and a benchmark."""

import pandas as pd

PRICES = ["CPIAUCSL", "CPILFESL", "PCEPILFE", "PCEPI", "IR", "IQ", "ULCNFB"]
CHANGES = {
    "lin": lambda s: s,
    "chg": lambda s: s.diff(),
    "pch": lambda s: 100 * (s / s.shift() - 1),
    "pca": lambda s: 100 * ((s / s.shift(3)) ** 4 - 1),
}


class Vintages:
    """The layout "real" has 18 series and one factor, and "blocks" has 25 series and four."""

    def __init__(self, folder, layout):
        spec = pd.read_csv(folder / "spec.csv").query("Model == 1").set_index("SeriesID")
        self.spec = spec.drop(PRICES) if layout == "real" else spec
        self.raw = pd.read_csv(folder / "vintages.csv.gz", parse_dates=["Date"])
        self.dates = sorted(set(self.raw["vintage"]))
        blocks = self.spec.filter(like="Block").iterrows()
        self.factors = (
            1 if layout == "real" else {n: list(row.index[row == 1]) for n, row in blocks}
        )

    def as_of(self, date):
        levels = self.raw[self.raw["vintage"] == date].set_index("Date").to_period("M")
        changes = self.spec["Transformation"].items()
        return pd.DataFrame({name: CHANGES[how](levels[name]) for name, how in changes})["1985-04":]

    def split(self, table):
        """The monthly series and the quarterly ones."""
        monthly = self.spec["Frequency"] == "m"
        quarterly = table.loc[table.index.month % 3 == 0, ~monthly]
        return table.loc[:, monthly], quarterly.set_axis(quarterly.index.asfreq("Q"))

    def ragged(self, final, month, edge):
        """The data up to `month`, each series as far behind as it is in the vintage `edge`."""
        behind = {n: (pd.Period("2016-12", "M") - edge[n].last_valid_index()).n for n in final}
        known = pd.DataFrame({name: final[name][: month - lag] for name, lag in behind.items()})
        return self.split(known.reindex(final[:month].index))
