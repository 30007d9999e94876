"""The opening box: the latest infliction rate, or why the birds give none."""

from collections.abc import Mapping
from math import nan

from leadlib import pellets
from leadlib.estimate import Estimate
from leadlib.studies.findings import Findings
from leadlib.studies.pellets import rules
from leadlib.studies.pellets.counts import NAMES
from leadlib.studies.pellets.flock import Flock, one_sided_p
from leadlib.studies.words import counted, p_value

# Limits wider than this span nearly every rate that a hunted flock could have.
WIDEST_LIMITS = 0.5
# Once fewer than this share of the older birds date from a survey, it is forgotten.
REMEMBERED = 0.1
# At a goose's survival, this error in the yearly growth factor moves the rate by a tenth.
GROWTH_THAT_MATTERS = 0.02
WHY_IT_MISSES = (
    "The catches may not be fair samples, carriers may die sooner, or the rate may have changed "
    "more than once."
)


def conclude(flock: Flock, findings: Findings, per_bagged: Mapping[int, Estimate]) -> None:
    if reason := _why_no_rate(flock):
        findings.conclude(f"These birds give no usable infliction rate. {reason} {_found(flock)}")
        return
    when = f" ({flock.followed.by_year.index[-1]})" if flock.followed else ""
    findings.headline(flock.latest, f"Share of older birds hit and surviving each year{when}")
    if series := flock.followed:
        sentences = [
            *_course(flock, series),
            _first_years(flock),
            *_latest_ratio(flock, per_bagged),
        ]
        _doubt_series(flock, series, findings)
    else:
        sentences = _steady(flock, findings)
        _doubt_steady(flock, findings)
    _doubt_start(flock, findings)
    _doubt_growth(flock, findings)
    findings.conclude(" ".join(filter(None, sentences)))
    findings.note(_assumed(flock))


def _why_no_rate(flock: Flock) -> str:
    if flock.shares[1].value == 1:
        return "Every older bird is a carrier: check that birds without pellets were recorded."
    fit_p = flock.followed.fit.p_value if flock.followed else nan
    if flock.rate.upper < 0 and not fit_p >= 0.05:
        return (
            "Older birds carry pellets clearly less often than first-years, which the model cannot "
            "explain. Carriers may die sooner or shed their pellets, or first-years may be hit "
            "more often than they used to be."
        )
    rate = flock.latest if flock.followed else flock.rate
    if rate.upper - rate.lower <= WIDEST_LIMITS:
        return ""
    if fit_p < 0.05:
        return f"The model cannot follow the years ({p_value(fit_p)}). {WHY_IT_MISSES}"
    return (
        f"They are too few: it could be anything from {flock.latest.lower:.0%} to "
        f"{flock.latest.upper:.0%} a year."
    )


def _found(flock: Flock) -> str:
    (young, old), (n_young, n_old) = flock.shares, flock.pooled["examined"]
    when = ""
    if len(flock.years) > 1:
        when = f" from {flock.years[0]} to {flock.years[-1]}"
        when += ", years that look alike" if flock.trends and not flock.years_differ else ""
    elif flock.years:
        when = f" in {flock.years[0]}"
    return (
        f"Pellets were found in {young.value:.1%} of {counted(n_young, 'first-year')} and "
        f"{old.value:.1%} of {counted(n_old, 'older bird')}{when}."
    )


def _steady(flock: Flock, findings: Findings) -> list[str]:
    sentences = [f"Each year, {flock.latest:.1%} of older birds are hit and survive."]
    p = one_sided_p(flock.ages_within_years or flock.ages)
    if flock.rate.value < 0:
        sentences.append("They carry pellets less often than first-years, perhaps by chance.")
    elif p >= 0.05 and flock.rate.lower <= 0:
        sentences.append("That is not clearly above zero.")
    elif p >= 0.05 or flock.rate.lower <= 0:
        sentences.append("The evidence that it exceeds zero is marginal.")
    sentences.append(_found(flock))
    if flock.has_bag:
        sentences.append(
            f"Counting both ages, {findings.results['hit.per_bagged']:.2f} birds are hit and "
            f"survive for each one bagged{flock.on_loan}, and more if carriers die sooner."
        )
    return sentences


def _course(flock: Flock, series: pellets.SeriesFit) -> list[str]:
    p, year, end = p_value(series.p_change), series.change_year, series.by_year.index[-1]
    hit = f"{series.latest:.1%} of older birds are hit and survive"
    if not series.changes:
        return [
            f"Each year up to {end}, {hit}.",
            f"The shares of carriers vary from {flock.years[0]} to {flock.years[-1]}, so the years "
            f"are not pooled. The rate shows no clear change ({p}), but its limits allow for one.",
        ]
    way = "fallen" if series.after.value < series.before.value else "risen"
    if flock["change_year"] is not None:
        when = f"In {end}" if year == end else f"Each year from {year} to {end}"
        verdict = f"the rate has {way}" if series.p_change < 0.05 else "no clear change"
        return [f"{when}, {hit}.", f"Before {year} it was {series.before:.1%}: {verdict} ({p})."]
    first, last = series.change_years
    return [
        f"As of {end}, {hit} each year.",
        f"The rate has {way}{' gradually' * series.gradual} from {series.before:.1%}.",
        f"The change dates from {year}{f', or any year from {first} to {last}' * (first < last)} "
        f"({p}, allowing for our search).",
    ]


def _first_years(flock: Flock) -> str:
    rows = flock.surveys[flock.surveys["age"] == "first-year"]
    found = [
        f"{row.carriers / row.examined:.0%} of {row.examined:,} in {row.year}"
        for row in rows.iloc[sorted({0, len(rows) - 1})].itertuples()
    ]
    verdict = ""
    if (trend := flock.trends.get("first-year")) and trend.p_value < 0.05:
        verdict = f", and the trend is clearly {'up' if trend.slope > 0 else 'down'}"
    return f"Among first-years, carriers were {' and '.join(found)}{verdict}."


def _latest_ratio(flock: Flock, per_bagged: Mapping[int, Estimate]) -> list[str]:
    if not per_bagged:
        return []
    first, last = min(per_bagged), max(per_bagged)
    earlier = f", against {per_bagged[first].value:.2f} in {first}" * (first < last)
    return [
        f"In {last}, {per_bagged[last]:.2f} birds of both ages were hit and survived for each one "
        f"bagged{flock.on_loan}{earlier}."
    ]


def _doubt_series(flock: Flock, series: pellets.SeriesFit, findings: Findings) -> None:
    if (better := series.better_year) is not None:
        findings.doubt(
            f"A change that begins in {better} fits far better than one step in "
            f"{series.change_year}. Leave change_year unset to see it."
        )
    if series.fit.p_value < 0.05:
        findings.doubt(
            f"The model does not follow the years well ({p_value(series.fit.p_value)}), so the "
            f"limits are widened. {WHY_IT_MISSES}"
        )
    elif series.changes_again and better is None:
        findings.doubt(
            "The rate seems to have changed more than once, which the model cannot follow, so the "
            "limits of the latest rate are widened."
        )


def _doubt_steady(flock: Flock, findings: Findings) -> None:
    if flock.years_differ:
        findings.doubt(
            "The years differ, and older birds carry pellets from years ago, so this may not be "
            f"the present rate. It cannot be followed, as {rules.why_no_series(flock.xrays)}."
        )
    elif len(flock.years) > 1 and not flock.ages_within_years:
        findings.doubt("No year has both ages, so a change between years would pass for this rate.")
    if not flock.borrowed and (flock.gap.lower > 0 or flock.gap.upper < 0):
        few = flock.gap.lower > 0
        findings.doubt(
            f"Older birds have too {'few' if few else 'many'} carriers to fit the ages in the "
            "bag. "
            + (
                "If carriers die sooner, the true rate is higher."
                if few
                else "If wounding has fallen lately, the present rate is lower."
            )
        )


def _doubt_start(flock: Flock, findings: Findings) -> None:
    """Years left out by `survey_years` can show that the flock was not steady at the start."""
    if flock["survey_years"] is None:
        return
    xrays = rules.all_counts(flock.inputs.tables)
    ago = flock.years[0] - xrays["year"]
    alive = (flock["survival"] / flock["growth_rate"]) ** ago.clip(0) > REMEMBERED
    earlier = rules.pool(xrays[(ago > 0) & alive])
    first = rules.pool(flock.xrays[flock.xrays["year"] < flock.years[0] + 3])
    for age, name in NAMES.items():
        carriers, examined = zip(earlier.loc[age], first.loc[age], strict=True)
        if min(examined) and pellets.compare_years(carriers, examined).p_value < 0.025:
            findings.doubt(
                f"The {name} of the years before {flock.years[0]} differ from those that you "
                "chose, and older birds still carry pellets from then. Leave survey_years unset "
                "to allow for that."
            )
            return


def _doubt_growth(flock: Flock, findings: Findings) -> None:
    if abs((growth := flock.growth_in_table) - flock["growth_rate"]) > GROWTH_THAT_MATTERS:
        findings.doubt(
            f"The population in your table changes by a factor of {growth:.2f} a year, but "
            f"growth_rate is {flock['growth_rate']:g}. If that change is real, set growth_rate: "
            f"the rate is then {'higher' if growth > flock['growth_rate'] else 'lower'}."
        )


def _assumed(flock: Flock) -> str:
    text = f"This takes older birds' survival as {flock['survival']:g} a year"
    if "survival" in flock.inputs.borrowed:
        text += " (borrowed from the paper's geese: set your own)"
    elif "survival_se" in flock.inputs.borrowed:
        text += " (its standard error borrowed from the paper's geese)"
    growth = flock["growth_rate"]
    population = "stable" if growth == 1 else f"changing by a factor of {growth:g} a year"
    return f"{text}, with or without pellets, and the population as {population}."
