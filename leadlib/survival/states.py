"""The classes of bird that a formula tells apart, and the value of each term in each state."""

from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from leadlib.ages import join_group, split_group
from leadlib.errors import InputError
from leadlib.survival.cohorts import Cohorts, Floats
from leadlib.survival.formula import VARIABLES, Model, spelling
from leadlib.survival.likelihood import RECOVERY, SURVIVAL, Joint, Likelihood

Variables = Mapping[str, Floats]


@dataclass(frozen=True, eq=False)
class States:
    """A model laid over the tables of one or more populations.

    Attributes:
        groups: For each population, the names of its classes, starting with its own groups.
        variables: Each variable's value in each state. A factor holds its level's position.
        levels: The names of each factor's levels. The first is the reference.
        used: For each of the two formulas, the states in which it enters the likelihood.
        adult: The states of the oldest class, beyond any first season that is set apart.
    """

    joint: Joint
    groups: list[tuple[str, ...]]
    variables: Variables
    levels: dict[str, list[str]]
    used: NDArray[np.bool_]
    years: NDArray[np.int64]
    adult: NDArray[np.bool_]


def lay_out(
    populations: Mapping[str, Cohorts],
    model: Model,
    covariates: pd.DataFrame | None,
    hunted: bool = False,
) -> States:
    """Raises InputError for an unknown term, or a year for which a covariate has no value.

    If the birds are `hunted`, survival depends on the recovery rate, even in an unobserved season.
    """
    parts, groups, columns = [], [], []
    for at, cohorts in enumerate(populations.values()):
        names, traits, classes = _classes(cohorts, model)
        parts.append(Likelihood.of(cohorts, classes, len(names)))
        groups.append(names)
        years = cohorts.years.tolist()
        columns += [(at, year, *trait) for trait in traits for year in years]
    population, year, young, first, age, adult = np.array(columns).T
    joint = Joint(parts)
    used = joint.needed.copy()
    if model.reporting is not None:
        used[SURVIVAL] |= used[RECOVERY]
    if hunted:
        used[RECOVERY] |= used[SURVIVAL]

    start = min(each.years[each.banded.any(axis=0)][0] for each in populations.values())
    variables = {"time": year - year.min(), "trend": year - start, "population": population}
    variables |= {"young": young, "first": first, "age": age}
    for terms, rows in zip(map(model.covariates, model.expanded), used, strict=True):
        variables |= {name: _covariate(model, name, covariates, year, rows) for name in terms}
    levels = {
        "time": [str(each) for each in range(year.min(), year.max() + 1)],
        "age": [str(each) for each in (model.age_breaks[-1], 0, *model.age_breaks[:-1])],
        "population": list(populations),
    }
    floats = {name: np.asarray(values, dtype=float) for name, values in variables.items()}
    return States(joint, groups, floats, levels, used, year, adult == 1)


def _classes(
    cohorts: Cohorts, model: Model
) -> tuple[tuple[str, ...], list[tuple[int, ...]], NDArray[np.intp]]:
    """The classes' names and (young, first, age, adult), and which a bird is in at each age."""
    names, traits = list(cohorts.groups), [(0, 0, 0, 1), (1, 0, 1, 0)][: len(cohorts.groups)]
    population = split_group(names[0])[1]
    classes = np.zeros(cohorts.banded.shape, dtype=np.intp)
    if len(cohorts.groups) == 2:
        classes[1, 0] = 1
        breaks = model.age_breaks if "age" in model.terms else ()
        for level, (low, high) in enumerate(zip((1, *breaks), breaks, strict=False), start=1):
            if low < min(high, cohorts.years.size):
                classes[1, low:high] = len(names)
                span = f"age {low}" + f"-{high - 1}" * (high - low > 1)
                names.append(join_group(span, population))
                traits.append((0, 0, level, 0))
    if "first" in model.terms:
        classes[0, 0] = len(names)
        names.append(join_group("first season", population))
        traits.append((0, 1, 0, 0))
    return tuple(names), list(traits), classes


def _covariate(
    model: Model,
    name: str,
    table: pd.DataFrame | None,
    years: NDArray[np.int64],
    used: NDArray[np.bool_],
) -> Floats:
    headers = [] if table is None else [spelling(header) for header in table.columns]
    known = [*VARIABLES, *(header for header in headers if header != "year")]
    if table is None or name not in known:
        close = ["trend"] if name == "year" else get_close_matches(name, known, n=1)
        raise InputError(
            f"The model {model.name!r} has an unknown term, {name!r}. "
            + (f"Did you mean {close[0]!r}? " if close else "")
            + f"The terms are {', '.join(known)}"
            + (", and the columns of a table of covariates." if table is None else ".")
        )
    for header in ("year", name):
        if (count := headers.count(header)) != 1:
            raise InputError(f"The covariates need one column headed {header!r}, and have {count}.")
    year, values = (
        pd.to_numeric(table.iloc[:, headers.index(header)], errors="coerce").astype(float)
        for header in ("year", name)
    )
    by_year = pd.Series(values.to_numpy(), year.to_numpy())
    return yearly_values(by_year, years, used, f"The covariate {name!r} of model {model.name!r}")


def yearly_values(
    by_year: "pd.Series[float]", years: NDArray[np.int64], used: NDArray[np.bool_], subject: str
) -> Floats:
    """A value for each state, which is 0 if it is missing and not needed."""
    found: dict[float, float] = {}
    for year, value in zip(by_year.index.tolist(), by_year.tolist(), strict=True):
        if np.isfinite(value) and found.setdefault(year, value) != value:
            raise InputError(f"{subject} has two values for {year:.0f}. Keep one.")
    if missing := sorted(set(years[used].tolist()) - set(found)):
        listed = ", ".join(map(str, missing[:6])) + f" and {len(missing) - 6} more" * (
            len(missing) > 6
        )
        raise InputError(
            f"{subject} has no number for {listed}. Give one for every year from "
            f"{years[used].min()} to {years[used].max()}."
        )
    return np.array([found.get(year, 0.0) for year in years.tolist()])
