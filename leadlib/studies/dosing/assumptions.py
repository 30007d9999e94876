"""What a survey of gizzards cannot measure: our defaults, and the range that we try for each."""

from dataclasses import dataclass

from leadlib.studies.declaration import Parameter

# Heitmeyer et al. (1993) found a bias of 3.8. In Plouzeau et al. (2011) young mallards kept a
# pellet for about 13 days on average, and none for 28. The other bounds are our own choice.
RANGES = {
    "hunting_bias": (1.0, 3.8),
    "season_days": (90.0, 180.0),
    "retention_days": (13.0, 28.0),
    "annual_survival": (0.5, 0.7),
}
PARAMETERS = (
    Parameter(
        "hunting_bias",
        2.0,
        "For gizzards: how many times as likely a bird with shot is to be bagged",
        minimum=0.1,
        maximum=100,
    ),
    Parameter(
        "season_days",
        120.0,
        "For gizzards: days in a year on which birds swallow shot as they did in the survey",
        minimum=1,
        maximum=366,
    ),
    Parameter(
        "retention_days",
        20.0,
        "For gizzards: days for which a pellet stays in one, on average",
        minimum=1,
        maximum=366,
    ),
    Parameter(
        "annual_survival",
        0.6,
        "For gizzards: the share of birds that would survive a year with no lead",
        minimum=0.01,
        maximum=1,
    ),
    Parameter(
        "population_size",
        None,
        "For gizzards: birds alive as the season opens, to give a number of deaths",
        kind=int,
        minimum=1,
        maximum=10**11,
    ),
)


@dataclass(frozen=True)
class Assumptions:
    hunting_bias: float
    season_days: float
    retention_days: float
    annual_survival: float

    @property
    def exposures(self) -> float:
        return max(self.season_days / self.retention_days, 1)


def bracket(
    parameters: dict[str, float], stated: list[str]
) -> tuple[Assumptions, Assumptions, Assumptions]:
    """The mildest case, the run's own and the harshest. What the user stated stays fixed."""
    own = {name: parameters[name] for name in RANGES}
    mild, harsh = dict(own), dict(own)
    for name in RANGES.keys() - set(stated):
        lowers_the_loss = name in ("hunting_bias", "retention_days")
        mild[name], harsh[name] = sorted(RANGES[name], reverse=lowers_the_loss)
    return Assumptions(**mild), Assumptions(**own), Assumptions(**harsh)
