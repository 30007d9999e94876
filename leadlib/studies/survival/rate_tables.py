"""Lay out tables of rates for reading."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from leadlib.ages import ALL
from leadlib.studies.survival.result_ids import estimates
from leadlib.survival.fitting import BOUNDARY, ESTIMATED, Fit


def by_year(table: pd.DataFrame, symbol: str = "") -> pd.DataFrame:
    """Rates for reading: a row for each year, and a column for each rate and group."""
    cells = pd.Series(estimates(table), table.index, dtype=object)
    if "status" in table:
        held = table["status"] == BOUNDARY
        cells = cells.where(table["status"] == ESTIMATED, table["status"])
        cells[held] = [f"{value:.0f}, {BOUNDARY}" for value in table["estimate"][held]]
    symbols = (
        [symbol] * len(table) if symbol else table["rate"].map({"survival": "S", "recovery": "f"})
    )
    heads = [
        letter if group == ALL else f"{letter}, {group}"
        for letter, group in zip(symbols, table["group"], strict=True)
    ]
    long = pd.DataFrame({"year": table["year"].fillna(-1), "head": heads, "cell": cells})
    wide = long.pivot(index="year", columns="head", values="cell")[list(dict.fromkeys(heads))]
    wide.index = pd.Index(["every year" if year < 0 else str(year) for year in wide.index])
    return wide.rename_axis("Year")


def every_rate(fits: Mapping[str, Fit]) -> pd.DataFrame:
    return pd.concat({name: fit.rates for name, fit in fits.items()}, names=["model"]).droplevel(1)


def lacking(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """The rates without an estimate or without limits, gathered by cause."""
    every = every_rate(fits)
    causes = every[every["status"] != ESTIMATED].groupby(["model", "rate", "group", "status"])
    rows = [(*labels, _years(rates["year"])) for labels, rates in causes]
    return pd.DataFrame(rows, columns=["Model", "Rate", "Group", "Why", "Years"])


def _years(years: pd.Series) -> str:
    """
    >>> _years(pd.Series([2001, 2002, 2003, 2007]))
    '2001–2003, 2007'
    """
    if years.isna().any():
        return "every year"
    ordered = years.to_numpy(int)
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    return ", ".join(f"{run[0]}" + f"–{run[-1]}" * (run.size > 1) for run in runs)
