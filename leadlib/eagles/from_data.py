"""Set a population up from its nest counts, and from what is known of its exposure to lead."""

from dataclasses import replace
from typing import Any

import pandas as pd

from leadlib.assumed import Range, central
from leadlib.eagles.fitting import MOST_ROOM, check_counts
from leadlib.eagles.growth import population_from_nests
from leadlib.eagles.model import PARAMETER_SETS, Model, State
from leadlib.eagles.necropsies import Necropsies
from leadlib.eagles.population import Population, follow_counts, match_necropsies
from leadlib.eagles.ranges import CARCASS_BIAS, CONTAMINATED_SHARE, RANGES, SUBCLINICAL_SHARE
from leadlib.errors import InputError, NotSet, Withheld, require_columns

# The paper gives no start. With Table 1's first count, this many more give its 7,300.
CALIBRATED_YEAR, CALIBRATED_SUBCLINICAL = 1990, 2600.0


def population_from_counts(
    nests: pd.DataFrame,
    *,
    natural_mortality: float | None = None,
    adult_share: float | Range = RANGES["adult_share"],
    carrying_capacity: float | None = None,
    birth_rate: float | None = None,
    start_year: int | None = None,
    fit_until: int | None = None,
    initial_lead_free: float | None = None,
    initial_subclinical: float | None = None,
    published: bool = False,
    fit_to_counts: bool = False,
    parameter_set: str = "text",
    seed: int = 1,
) -> Population:
    """The eagles that a table of `year` and `nests` stands for, made to follow it.

    Nothing is yet known of their lead: `add_lead` comes next. Counts that are too few to fit give
    the birds of the last count, which can be forecast only if `birth_rate`, `natural_mortality`
    and `carrying_capacity` are all given. The other arguments are the notebook's parameters.

    If the counts are the `published` ones, the model runs as the paper runs it: with the birth
    rate of its `parameter_set`, unless `fit_to_counts`, and from our calibrated start.

    >>> nests = pd.DataFrame({"year": range(2000, 2010, 2), "nests": [200, 244, 298, 364, 443]})
    >>> print(f"{population_from_counts(nests).start.total:.0f}")
    2061
    """
    require_columns(nests, "year", "nests", of="nests")
    counts = nests.set_index("year")["nests"].sort_index()
    year, adults = int(start_year or counts.index[-1]), central(adult_share)
    used = counts.loc[:fit_until]
    follows, why_not = fit_to_counts or not published, ""
    try:
        check_counts(used.index, used)
    except InputError as error:
        follows, why_not = False, str(error)
    if published and not follows:
        birth_rate = birth_rate or PARAMETER_SETS[parameter_set].birth_rate
    if published and year == CALIBRATED_YEAR and year in counts.index:
        if initial_lead_free is None and not follows:  # Table 1 drops the fraction.
            initial_lead_free = population_from_nests(counts[year], adults) // 1
        if initial_subclinical is None:
            initial_subclinical = CALIBRATED_SUBCLINICAL
    start = _start(counts, year, adults, initial_lead_free, initial_subclinical or 0)
    if start.total < 1 and (initial_lead_free is not None or not follows):
        raise Withheld(f"There are no eagles in {year} from which to start a forecast.")
    if carrying_capacity and start.total > carrying_capacity and not follows:
        raise InputError(
            f"The starting population ({start.total:,.0f} birds in {year}) is above "
            f"carrying_capacity ({carrying_capacity:,.0f}). Raise carrying_capacity, or lower "
            "initial_lead_free or initial_subclinical."
        )

    unknown, doubts = {"entry_rate"}, {}
    if natural_mortality is None:
        unknown.add("natural_mortality")
    if follows and birth_rate:
        doubts["birth_rate_unused"] = "The counts set the births, so birth_rate was not used."
    if follows and carrying_capacity and natural_mortality is None:
        doubts["capacity_as_ceiling"] = (
            "With no natural_mortality, carrying_capacity was taken as the level at which growth "
            "stops. If it is where births stop, the population will level off lower."
        )
    if not follows and not (birth_rate and natural_mortality and carrying_capacity):
        unknown.add("birth_rate")
    elif published and not follows:
        doubts["scenario"] = (
            "This is the paper's scenario, from a start that we had to infer, and its rates are "
            "not fitted to the counts. The intervals come from our own ranges for those rates."
        )
    elif why_not:
        doubts["scenario"] = (
            f"The counts cannot be fitted: {why_not}. So the forecast follows the rates that you "
            "gave, and is a scenario, not a prediction."
        )
    # With no lead only births less deaths matter, so any mortality can hold the place.
    model = Model(
        entry_rate=0,
        fertility_factor=1,
        natural_mortality=natural_mortality or (1e-3 if carrying_capacity else 0.03),
        carrying_capacity=carrying_capacity or MOST_ROOM * max(start.total, 1),
        birth_rate=birth_rate or Model().birth_rate,
    )
    population = Population(
        model,
        start if start.total else State(lead_free=1e-9),
        year,
        adult_share=adults,
        capacity_known=carrying_capacity is not None,
        start_known=initial_lead_free is not None,
        subclinical_known=initial_subclinical is not None,
        ranges={"adult_share": adult_share} if isinstance(adult_share, Range) else {},
        unknown=frozenset(unknown),
        published=published,
        seed=seed,
        doubts=doubts,
    )
    return follow_counts(population, used.index, used, seed=seed) if follows else population


def _start(
    counts: "pd.Series[int]", year: int, adults: float, lead_free: float | None, subclinical: float
) -> State:
    if lead_free is not None:
        return State(lead_free=lead_free, subclinical=subclinical)
    if year not in counts.index:
        raise InputError(f"start_year ({year}) has no nest count. Choose a year that has one.")
    birds = float(population_from_nests(counts[year], adults))
    if subclinical > birds:
        raise InputError(
            f"initial_subclinical ({subclinical:,.0f}) is more than the {birds:,.0f} birds that "
            f"the nests of {year} stand for. Lower it, or set initial_lead_free too."
        )
    return State(lead_free=birds - subclinical, subclinical=subclinical)


def add_lead(
    population: Population,
    necropsies: Necropsies | None = None,
    *,
    carcass_bias: float | Range = CARCASS_BIAS,
    entry_rate: float | None = None,
    carrion_mass: float | None = None,
    whole_mass: bool = True,
    parameter_set: str = "text",
    season_length: float | Range = RANGES["season_length"],
    decay_rate: float | Range = RANGES["decay_rate"],
    consumption_rate: float | Range = RANGES["consumption_rate"],
    appetite_factor: float | Range = RANGES["appetite_factor"],
    fertility_factor: float | Range = RANGES["fertility_factor"],
    subclinical_rate: float | Range = RANGES["subclinical_rate"],
    clinical_rate: float | Range = RANGES["clinical_rate"],
    clinical_mortality: float | Range = RANGES["clinical_mortality"],
    treatment_rate: float | Range = RANGES["treatment_rate"],
    treatment_mortality: float | Range = RANGES["treatment_mortality"],
    release_rate: float | Range = RANGES["release_rate"],
) -> Population:
    """Give a population its exposure to lead: by its `necropsies`, or else by `entry_rate`.

    `entry_rate` is in kg a year. All of it enters within the season, unless `whole_mass` is false,
    which is how the paper's Equation 92 has it. Each rate that is a `Range` is carried into the
    confidence intervals. The arguments are the notebook's parameters.

    Raises:
        NotSet: If the population has no natural mortality, or nothing measures the exposure.

    >>> nests = pd.DataFrame({"year": range(2000, 2010, 2), "nests": [200, 244, 298, 364, 443]})
    >>> add_lead(population_from_counts(nests, natural_mortality=0.1))
    Traceback (most recent call last):
    leadlib.errors.NotSet: Set entry_rate for your birds.
    """
    rates: dict[str, Any] = {name: x for name, x in locals().items() if name in RANGES}
    is_unmeasured = necropsies is None and entry_rate is None
    if is_unmeasured and "birth_rate" in population.unknown:
        raise Withheld("The counts alone are too few to judge the effect of lead.")
    lacking = ["natural_mortality"] * ("natural_mortality" in population.unknown)
    if lacking := lacking + ["entry_rate"] * is_unmeasured:
        raise NotSet(*lacking)
    for name, value in vars(PARAMETER_SETS[parameter_set]).items():
        if value != getattr(Model(), name) and name in rates and rates[name] == RANGES[name]:
            rates[name] = replace(RANGES[name], central=value)

    unknown, doubts = population.unknown - {"entry_rate"}, dict(population.doubts)
    if entry_rate is None or (carrion_mass is None and (necropsies or not entry_rate)):
        # The amounts cancel out, so any will do that the eagles cannot eat up.
        unknown |= {"entry_rate"} if necropsies else set()
        carrion_mass = 1e12
        entry_rate = CONTAMINATED_SHARE.central * carrion_mass if entry_rate != 0 else 0
    ranges = {name: value for name, value in rates.items() if isinstance(value, Range)}
    if necropsies and isinstance(carcass_bias, Range):
        ranges["carcass_bias"] = carcass_bias
    if carrion_mass is None:
        ranges["contaminated_share"] = CONTAMINATED_SHARE
        doubts["carrion_mass_unknown"] = (
            "What harms eagles is the share of carrion that holds lead, and entry_rate alone does "
            f"not give it. It was taken as {CONTAMINATED_SHARE.low:.0%} to "
            f"{CONTAMINATED_SHARE.high:.0%}. Set carrion_mass too."
        )

    model, start = population.as_given
    model = model.but(**{name: central(value) for name, value in rates.items()})
    model = model.but(entry_rate=entry_rate / model.season_length if whole_mass else entry_rate)
    yearly = model.entry_rate * model.season_length
    model = model.but(carrion_mass=carrion_mass or yearly / CONTAMINATED_SHARE.central)
    if not (necropsies or population.subclinical_known or population.published):
        ranges["subclinical_share"], carrying = SUBCLINICAL_SHARE, SUBCLINICAL_SHARE.central
        start = State(0, start.total * (1 - carrying), start.total * carrying)
    population = population.settled(
        given=(model, start),
        ranges={} if population.published else {**population.ranges, **ranges},
        unknown=unknown,
        carcass_bias=central(carcass_bias),
        whole_mass=whole_mass,
        doubts=doubts,
    )
    return match_necropsies(population, necropsies) if necropsies else population
