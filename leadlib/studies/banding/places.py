"""Where the kill happens: Geis's Examples 2 to 8."""

from functools import partial
from itertools import combinations

import pandas as pd

from leadlib import banding
from leadlib.studies.banding import charts
from leadlib.studies.banding.presenting import Answer, naming, record, record_rows, show, too_few
from leadlib.studies.findings import Section
from leadlib.studies.loading import Inputs
from leadlib.studies.words import listed


def destinations(table: pd.DataFrame, section: Section, inputs: Inputs) -> Answer:
    has_regions = table["region"].ne("").all()
    for kind, column in [("region", "region")] * int(has_regions) + [("area", "recovery_area")]:
        counts = table.groupby(["population", column], sort=False)["recoveries"].sum()
        shares = {name: banding.recovery_shares(counts[name]) for name in counts.index.unique(0)}
        rows = counts.reset_index().assign(share=[shares[name][at] for name, at in counts.index])
        columns = f"population {column} recoveries:, share:.1%"
        show(section, rows, f"Recoveries by {kind}", columns, fold=has_regions and kind == "area")
        meaning = "Share of the population's recoveries"
        record_rows(section, f"share.{kind}", rows, ["population", column], "share", meaning)
    lines = []
    for name, own in rows.groupby("population", sort=False):
        top = own[own.recoveries == own.recoveries.max()]
        tied = f", tied with {len(top) - 1} more" if len(top) > 1 else ""
        lines.append(
            too_few(f"where the birds{naming(name)} are shot", own.recoveries.sum())
            or f"The largest share of the recoveries{naming(name)} is {top.share.iloc[0]:.0%}, in "
            f"{top.recovery_area.iloc[0]}{tied}."
        )
    return Answer(lines, "Shares of the kill are the same only if all areas report bands alike.")


def kill_weights(table: pd.DataFrame, section: Section, inputs: Inputs) -> Answer:
    size, recovered = table.population_size, table.all_recoveries
    weights = list(map(banding.kill_per_recovery, size, recovered, table.recovery_rate))
    table = table.assign(population_per_recovery=size / recovered, weight=weights)
    columns = (
        "banding_area population_size:,.0f all_recoveries:, recovery_rate:.3f "
        "population_per_recovery:,.1f weight:,.2f"
    )
    show(section, table, "Kill per recovery", columns)
    return _weights(table, section, "kill", "Kill per recovery")


def band_weights(table: pd.DataFrame, section: Section, inputs: Inputs) -> Answer:
    table = table.assign(population_index=table.abundance * table.habitat.fillna(1))
    known = table.dropna(subset="population_index")
    weights = map(banding.population_per_band, known.population_index, known.banded)
    table["weight"] = pd.Series(weights, known.index, float)
    long = len(table) > 15
    columns = "banding_area abundance:,.1f habitat:,.0f population_index:,.0f banded:, weight:,.1f"
    show(section, table, "Population per band", columns, fold=long)
    return _weights(table, section, "band", "Population per band")


def _weights(areas: pd.DataFrame, section: Section, kind: str, meaning: str) -> Answer:
    record_rows(section, f"weight.{kind}", areas, ["banding_area"], "weight", meaning)
    areas = areas[areas.weight > 0]
    if areas.empty:
        return Answer(["No area has a weight above 0."])
    light, heavy = areas.loc[areas.weight.idxmin()], areas.loc[areas.weight.idxmax()]
    worth = f"has a weight of {heavy.weight:,.6g}"
    if heavy.weight > 1.05 * light.weight:
        worth = (
            f"counts for as much as {heavy.weight / light.weight:,.1f} from {light.banding_area}"
        )
    return Answer([f"By {meaning.lower()}, one recovery from {heavy.banding_area} {worth}."])


def origins(table: pd.DataFrame, section: Section, inputs: Inputs) -> Answer:
    table = table.assign(weighted=table.recoveries * table.weight)
    areas, lines = {}, []
    for area, rows in table.groupby("harvest_area", sort=False):
        rows = rows.set_index("banding_area")
        shares = banding.origin_of_kill(rows.recoveries, rows.weight)
        areas[area], top = rows.assign(share=list(shares.values())), rows.weighted.idxmax()
        tied = "equal " if rows.weighted.eq(rows.weighted.max()).sum() > 1 else ""
        lines.append(
            too_few(f"the sources of the kill in {area}", rows.recoveries.sum())
            or f"The {tied}largest source of the kill in {area} is {top}, with {shares[top]:.0%}."
        )
    section.figure(
        "origin-of-kill",
        partial(charts.origins, areas),
        caption="The main sources of each harvest area's kill, with 95% limits. Diamonds show what "
        f"the raw recoveries would suggest.{charts.left_off(areas)}",
        alt="Bars of each banding area's weighted share of the kill, beside its unweighted share.",
    )
    table = pd.concat(areas.values()).reset_index()
    labels = ["harvest_area", "banding_area"]
    columns = "harvest_area banding_area recoveries:, weight:,.6g weighted:,.0f share:.1%"
    show(section, table, "Origin of the kill", columns, fold=True)
    meaning = "Share of the kill from this banding area"
    record_rows(section, "origin", table, labels, "share", meaning)
    known = inputs.tables.get("known_kill")
    sizes = _kill_sizes(areas, known, section)
    return Answer(
        lines + sizes if known is None else sizes + lines, "The weights are taken as exact."
    )


def _kill_sizes(
    areas: dict[str, pd.DataFrame], known: pd.DataFrame | None, section: Section
) -> list[str]:
    """Each area's kill, scaled from those surveyed, or else relative to the last."""
    surveyed = list(areas)[-1:] if known is None else known.harvest_area.tolist()
    together = pd.concat(areas[area] for area in surveyed).groupby("banding_area")
    yardstick = banding.weighted_recoveries(together.recoveries.sum(), together.weight.first())
    against, lines = listed(surveyed), []
    for area, rows in areas.items():
        if area in surveyed:
            continue
        index = banding.weighted_recoveries(rows.recoveries, rows.weight)
        kill = banding.scale_kill(index, yardstick, 1 if known is None else known.known_kill.sum())
        if known is None:
            record(section, "relative_kill", [area], kill, f"Kill relative to that in {against}")
            line = f"The kill in {area} is {kill:.2f} times that in {against}."
        else:
            meaning = f"Birds shot, scaled from the kill in {against}"
            record(section, "scaled_kill", [area], kill, meaning)
            line = f"Scaled from {against}, the kill in {area} is {kill:,.0f} birds."
        fewest = min(rows.recoveries.sum(), together.recoveries.sum().sum())
        lines.append(too_few(f"the size of the kill in {area}", fewest) or line)
    return lines


def kill_estimates(table: pd.DataFrame, section: Section, inputs: Inputs) -> Answer:
    place = "region" if table.region.ne("").all() else "harvest_area"
    totals = table.pivot_table("kill", place, "source", "sum", sort=False).fillna(0)
    totals = totals.rename_axis(index=place.replace("_", " ").capitalize(), columns=None)
    caption = "Per cent of the kill, with each source scaled to a sum of 100"
    section.table(100 * totals / totals.sum(), caption, digits=1)
    maps = table.pivot_table("kill", "harvest_area", "source", sort=False).fillna(0)
    apart = pd.DataFrame(
        [(*pair, banding.disagreement(*map(maps.get, pair))) for pair in combinations(maps, 2)],
        columns=["source", "against", "disagreement"],
    )
    if apart.empty:
        return Answer(["There is only one estimate of the kill, so nothing to compare it with."])
    show(section, apart, "Area by area", "source against disagreement:.0%")
    meaning = "Share of the kill that must move for two sources to agree"
    record_rows(section, "disagreement", apart, ["source", "against"], "disagreement", meaning)
    worst = apart.loc[apart.disagreement.idxmax()]
    line = (
        f'"{worst.source}" and "{worst.against}" put {worst.disagreement:.0%} of the kill in '
        f"different areas{', the most of any two sources' if len(apart) > 1 else ''}."
    )
    return Answer([line])
