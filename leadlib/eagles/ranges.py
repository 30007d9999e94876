"""The plausible range of each value that few people know for their own eagles.

The central values are those of Brasic et al. 2021, but for the decay of carrion. The ends are our
judgement, and no estimate from data.
"""

from types import MappingProxyType

from leadlib.assumed import Range

RANGES = MappingProxyType(
    {
        "adult_share": Range(0.32, 0.43, 0.54),
        "season_length": Range(0.15, 0.25, 0.5),
        # Carcasses last 18 to 55 days in the study that the paper cites for its rate of 1.
        "decay_rate": Range(6.6, 10, 20),
        "consumption_rate": Range(99, 132, 166),
        "appetite_factor": Range(0.7, 0.9, 1),
        "fertility_factor": Range(0.5, 0.7, 1),
        "subclinical_rate": Range(0.05, 0.1, 0.2),
        "clinical_rate": Range(0.07, 0.142, 0.28),
        "clinical_mortality": Range(1.4, 2.74, 5.5),
        "treatment_rate": Range(0, 4, 10),
        "treatment_mortality": Range(0.11, 0.223, 0.45),
        "release_rate": Range(0.5, 1, 2),
    }
)
# Of the birds, those that already carry lead, and of a year's carrion, that which holds lead.
SUBCLINICAL_SHARE = Range(0, 0.25, 0.5)
CONTAMINATED_SHARE = Range(0.05, 0.15, 0.45)
# How many times as readily an eagle killed by lead is examined as another.
CARCASS_BIAS = Range(0.5, 1, 2)
