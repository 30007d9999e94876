"""The settings that choose among banding records."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from leadlib.errors import InputError
from leadlib.reading.records import codes
from leadlib.studies.declaration import Parameter

ANY = "any"


def _year(name: str, default: int | None, meaning: str) -> Parameter:
    return Parameter(name, default, meaning, int, codes.EARLIEST_YEAR, codes.LATEST_YEAR)


FILTERS = (
    Parameter("species", ANY, "Species number, code or name; needed if the records hold several"),
    Parameter("ages", "adult,young", "Ages at banding: adult, young or the Lab's codes"),
    Parameter("sexes", ANY, "Sexes: male, female, unknown or the Lab's codes"),
    Parameter("by_sex", False, "Keep males and females apart, and leave out birds of unknown sex"),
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


@dataclass(frozen=True)
class Filters:
    """The settings, understood.

    Attributes:
        allowed: For each filter that is set, the codes or labels that pass it.
        settings: The values as typed.
    """

    allowed: dict[str, set]
    settings: Mapping[str, Any]

    def rule(self, subject: str, name: str) -> str:
        return f"{subject} ({name} = {self.settings[name]})"

    @property
    def months_before_new_year(self) -> list[int]:
        """In a winter's banding, the months whose birds join the next calendar year's cohort."""
        months = self.allowed.get("banding_months", set(codes.MONTHS))
        left_out = set(codes.MONTHS) - months
        return list(range(max(left_out) + 1, 13)) if left_out and 1 in months else []


def just_before_season(banding_months: str) -> bool:
    """Whether this setting admits only birds banded from June to October.

    >>> just_before_season("7-9"), just_before_season("12-2")
    (True, False)
    """
    settings = {each.name: each.default for each in FILTERS} | {"banding_months": banding_months}
    months = parse_filters(settings).allowed.get("banding_months", codes.MONTHS)
    return all(6 <= month <= 10 for month in months)


def parse_filters(settings: Mapping[str, Any]) -> Filters:
    """Understand the lists of codes, or raise an error that shows how to write them.

    >>> settings = {each.name: each.default for each in FILTERS}
    >>> sorted(parse_filters(settings).allowed["recovery_months"])
    [1, 2, 3, 9, 10, 11, 12, 92, 93, 94]
    """
    allowed: dict[str, set] = {}
    for parameter in FILTERS:
        name, text = parameter.name, str(settings[parameter.name])
        if parameter.value_type is not str or parameter.choices or text.lower() in (ANY, "all"):
            continue
        items = [item.strip() for item in re.split("[,;]", text) if item.strip()] or [""]
        if name == "species" or name.endswith(("region", "flyway")):
            allowed[name] = set(map(codes.label, items))
        else:
            allowed[name] = {code for item in items for code in _codes(name, item, text)}
    for early, late in (("first_year", "last_year"), ("first_year", "last_season")):
        if settings[late] is not None and settings[late] < settings[early]:
            raise InputError(
                f'Parameter "{late}" is {settings[late]}, which is before "{early}" '
                f"({settings[early]}). Change one of them."
            )
    return Filters(allowed, settings)


def _codes(name: str, item: str, text: str) -> Sequence[int]:
    words: Mapping[str, Sequence[int]] = {"ages": codes.AGES, "sexes": codes.SEXES}.get(name, {})
    if (word := item.lower().removesuffix("s")) in words:
        return words[word]
    valid: Sequence[int] = {
        "ages": range(1, 9),
        "sexes": (0, 4, 5, 6, 7),
        "status": range(10),
        "banding_months": codes.MONTHS,
        "recovery_months": codes.MONTHS + codes.INEXACT_MONTHS,
    }.get(name, range(100))
    ends = [codes.whole_number(end) for end in re.split("[-–]", item, maxsplit=1)]
    first, last = ends[0], ends[-1]
    if first is not None and last is not None and first in valid and last in valid:
        if first <= last:
            return [code for code in valid if first <= code <= last]
        if name.endswith("months") and first <= 12:
            return [month for month in codes.MONTHS if not last < month < first]
    examples = [*words, f"{valid[1]}", f"{valid[1]},{valid[3]}", f"{valid[1]}-{valid[3]}"]
    raise InputError(
        f'Parameter "{name}" is "{text}", and "{item}" is not among its codes. '
        f"Write it like {' or '.join(examples)}, or as {ANY}."
    )
