"""Line up the counts with each year's reporting rate and harvest."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from leadlib.ages import tidy_group
from leadlib.survival.cohorts import Cohorts


def first_seasons(
    populations: Iterable[Cohorts], reporting: pd.DataFrame, harvest: pd.DataFrame | None = None
) -> pd.DataFrame:
    """A row for each cohort whose year has a reporting rate.

    A harvest without a `group` column is used only if just one group was banded.

    Returns:
        Columns `group`, `year`, `banded`, `recovered` (in the first season), `reporting_rate`,
        `reporting_se`, `harvest` (NaN if not given) and `harvest_se`. Errors not given are 0.

    >>> cohorts = Cohorts.from_rows(2001, [500, 400], [[50, 30], [36]])
    >>> reporting = pd.DataFrame({"year": [2002], "reporting_rate": 0.8})
    >>> first_seasons([cohorts], reporting)[["year", "banded", "recovered"]]
       year  banded  recovered
    0  2002     400         36
    """
    rows = [
        (
            each.groups[age],
            each.years[at],
            int(each.banded[age, at]),
            int(each.recovered[age, at, at]),
        )
        for each in populations
        for age, at in np.argwhere(each.observed.diagonal(axis1=1, axis2=2))
    ]
    cohorts = pd.DataFrame(rows, columns=["group", "year", "banded", "recovered"])
    table = cohorts.merge(reporting, on="year")
    if harvest is not None and "group" in harvest:
        table["name"] = [tidy_group(group) for group in table["group"]]
        table = table.merge(harvest.rename(columns={"group": "name"}), "left", on=["name", "year"])
    elif harvest is not None and cohorts["group"].nunique() == 1:
        table = table.merge(harvest, "left", on="year")
    columns = [*cohorts, "reporting_rate", "reporting_se", "harvest", "harvest_se"]
    return table.reindex(columns=columns).fillna({"reporting_se": 0.0, "harvest_se": 0.0})


def longest_run(cohorts: Cohorts, years: Iterable[int]) -> Cohorts | None:
    """The birds banded and recovered within the longest unbroken run of `years`, if any were.

    >>> cohorts = Cohorts.from_rows(2001, [500, 400, 300], [[50, 30, 9], [36, 20], [31]])
    >>> longest_run(cohorts, [2002, 2003, 2004]).never_recovered
    array([[344., 269.]])
    """
    covered = np.flatnonzero(np.isin(cohorts.years, list(years)))
    run = max(np.split(covered, np.flatnonzero(np.diff(covered) > 1) + 1), key=len)
    if not cohorts.observed[:, run][:, :, run].any():
        return None
    recovered = cohorts.recovered[:, run][:, :, run]
    return Cohorts(int(cohorts.years[run[0]]), cohorts.banded[:, run], recovered, cohorts.groups)
