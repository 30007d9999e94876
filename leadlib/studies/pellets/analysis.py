"""The analysis behind the `pellets` notebook."""

from leadlib.studies.findings import Findings
from leadlib.studies.loading import Inputs, paper_table
from leadlib.studies.pellets import answer, bag, counts, printed, series, snapshot
from leadlib.studies.pellets.flock import Flock


def analyse(inputs: Inputs, findings: Findings) -> None:
    flock = Flock(inputs)
    snapshot.rate(flock, findings)
    series.year_by_year(flock, findings)
    counts.shares(flock, findings)
    bag.hit(flock, findings)
    per_bagged = series.hit_per_bagged(flock, findings)

    counts.years(flock, findings)
    series.fit(flock, findings)
    counts.ages(flock, findings)
    bag.agreement(flock, findings)

    counts.loads(flock, findings)
    snapshot.sensitivity(flock, findings)
    snapshot.delta(flock, findings)
    repeats = snapshot.bootstrap(flock, findings)
    snapshot.growth(flock, findings)
    # The paper's Table 2 starts from its own limits, which differ a little from the exact ones.
    printed_limits = paper_table("pellets", "scenarios") if inputs.as_published else None
    scenarios = bag.scenarios(flock, findings, printed_limits)
    pairs = bag.two_survivals(flock, findings)
    snapshot.plan(flock, findings)

    answer.conclude(flock, findings, per_bagged)
    findings.for_print(
        lambda: (
            printed.counts(flock, findings)
            | printed.formulas(flock, findings)
            | printed.figure_1(findings)
            | printed.figure_2(findings, repeats)
            | printed.table_2(flock, findings, scenarios)
            | printed.figure_3(findings, pairs)
        )
    )
