"""The parameters that say how to read Banding Lab exports and MARK files."""

from leadlib.reading.records import codes
from leadlib.reading.records.filters import ANY
from leadlib.studies.declaration import Parameter


def _year(name: str, default: int | None, meaning: str) -> Parameter:
    return Parameter(name, default, meaning, int, codes.EARLIEST_YEAR, codes.LATEST_YEAR)


FILTERS = (
    Parameter(
        "species", ANY, "Species number, code or name; with any, each species is analysed apart"
    ),
    Parameter("ages", "adult,young", "Ages at banding: adult, young or the Lab's codes"),
    Parameter("sexes", ANY, "Sexes: male, female, unknown or the Lab's codes"),
    Parameter(
        "by_sex", False, "Keep males and females apart, and leave out birds not sexed at banding"
    ),
    Parameter("status", "3", "Status codes; 3 is a normal wild bird"),
    Parameter("extra_marks", "0", "Extra-information codes; 0 is a metal band only"),
    Parameter("banding_region", ANY, "Regions of banding, or ISO codes such as US-CO or CA"),
    Parameter("banding_flyway", ANY, "Flyways of banding"),
    Parameter("banding_months", "7-9", "Months of banding; 12-2 runs across the new year"),
    _year("first_year", codes.COMPLETE_FROM, "First year of banding to use"),
    _year("last_year", None, "Last year of banding to use"),
    Parameter("how_obtained", "1", "How-obtained codes; 1 is shot and 0 is found dead"),
    Parameter("recovery_region", ANY, "Regions of recovery, or ISO codes"),
    Parameter("recovery_flyway", ANY, "Flyways of recovery"),
    Parameter(
        "recovery_months",
        "9-3,92-94",
        "Months of recovery; 92, 93 and 94 stand for winter, autumn and the hunting season",
    ),
    Parameter(
        "postmark_dates",
        "drop",
        "Whether to drop or keep recoveries that are dated only by a postmark",
        choices=("drop", "keep"),
    ),
    Parameter(
        "season_start",
        8,
        "Recoveries before this month belong to the previous year's season",
        minimum=1,
        maximum=12,
    ),
    Parameter(
        "winter_season",
        "stated",
        "Whether month 92 (winter) belongs to the stated year's season or the previous one",
        choices=("stated", "previous"),
    ),
    _year("last_season", None, "Last season to use; by default, the last with a recovery"),
)
MARK_SETTINGS = (
    Parameter("mark_groups", None, "Names of the groups in an .inp file, as in adult,young", str),
    Parameter("mark_first_year", None, "Calendar year in which a MARK file starts", int, 1, 2200),
)
