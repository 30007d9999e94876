"""The table of gizzards, in any of its layouts, checked and brought to one."""

import re

import pandas as pd

from leadlib.errors import InputError
from leadlib.reading.tables import COUNT, TEXT, Column, Table
from leadlib.reading.tables.checks import add_caution, refuse

MAX_PELLETS = 2000
# One number, or a class such as 5+, >5, ≥5, 5 or more, and 2-5.
PELLETS = re.compile(
    r"(?P<sign>>=|≥|>)?\s*(?P<least>\d{1,9})(?:[.,]0+)?\s*(?P<open>\+|or more|(?:-|–|to)\s*\d+)?"
)


def check_gizzards(frame: pd.DataFrame) -> pd.DataFrame:
    """`birds` by `pellets` from 0 up. Where `counted` is false, `pellets` is only the fewest."""
    if {"pellets", "birds"} <= set(frame):
        rows = _by_pellets(frame)
    elif {"examined", "with_shot"} <= set(frame):
        rows = _by_presence(frame)
    else:
        rows = _by_bird(frame)
    if not rows["birds"].any():
        raise InputError("no birds were examined. Type their numbers.")
    if (surveys := int((rows["pellets"] == 0).sum())) > 1:
        add_caution(
            frame,
            f"{surveys} surveys of gizzards were added together{_spread(frame)}. To keep them "
            "apart, name each in a column headed group.",
        )
    rows["counted"] |= rows["birds"] == 0
    table = rows.groupby("pellets", as_index=False).agg({"birds": "sum", "counted": "all"})
    table.attrs = frame.attrs
    return table


def _spread(frame: pd.DataFrame) -> str:
    if not {"examined", "with_shot"} <= set(frame):
        return ""
    shares = frame["with_shot"] / frame["examined"]
    return f", with shot in {shares.min():.0%} to {shares.max():.0%}"


def _loads(frame: pd.DataFrame) -> pd.DataFrame:
    text = frame["pellets"].str.lower().replace({"none": "0", "no shot": "0"})
    parts = text.str.extract(f"^{PELLETS.pattern}$")
    remedy = "Type a whole number, or a class such as 2-5 or 6+"
    refuse(parts["least"].isna(), "pellets", "this is not a number of pellets", remedy)
    pellets = parts["least"].astype(int) + parts["sign"].eq(">").fillna(False).astype(int)
    counted = parts["sign"].isna() & parts["open"].isna()
    problem = f"a gizzard can hardly hold more than {MAX_PELLETS:,} pellets"
    refuse(pellets > MAX_PELLETS, "pellets", problem, "Check the number")
    problem = "this class mixes birds with shot and birds without"
    refuse((pellets == 0) & ~counted, "pellets", problem, "Give those with none a row of their own")
    return pd.DataFrame({"pellets": pellets, "counted": counted})


def _by_bird(frame: pd.DataFrame) -> pd.DataFrame:
    loads = _loads(frame)
    if (loads["pellets"] == 0).sum() < 2:
        raise InputError(
            "each row seems to be one bird, but fewer than two of them have 0 pellets. List those "
            'without shot too. If the rows give numbers of birds, head that column "birds".'
        )
    add_caution(frame, f"Each of the {len(frame):,} rows was read as one bird's gizzard.")
    return loads.groupby("pellets", as_index=False).agg(
        birds=("counted", "size"), counted=("counted", "all")
    )


def _by_pellets(frame: pd.DataFrame) -> pd.DataFrame:
    loads = _loads(frame)
    if not (surveys := (loads["pellets"] == 0).sum()):
        raise InputError(
            "there is no row for 0 pellets, so the share of birds with shot is unknown. Add a row "
            "with the number of birds whose gizzards held none."
        )
    refuse(
        loads.groupby(["pellets", "counted"]).cumcount() >= surveys,
        "pellets",
        "this number of pellets has more rows than 0 has",
        "Remove the repeat, or give every survey its row for 0 pellets",
    )
    return loads.assign(birds=frame["birds"])


def _by_presence(frame: pd.DataFrame) -> pd.DataFrame:
    without = frame["examined"] - frame["with_shot"]
    problem = "more birds had shot than were examined"
    refuse(without < 0, "with_shot", problem, "Correct one of the two counts")
    classes = [
        pd.DataFrame({"pellets": 0, "birds": without, "counted": True}),
        pd.DataFrame({"pellets": 1, "birds": frame["with_shot"], "counted": False}),
    ]
    return pd.concat(classes, ignore_index=True)


GIZZARDS = Table(
    "gizzards",
    "Hunted birds by the lead pellets in their gizzards, or just those examined and with shot",
    (
        Column(
            "pellets",
            TEXT,
            "Swallowed lead pellets in one gizzard, with a row for 0",
            optional=True,
            aliases=("number_of_pellets", "n_pellets", "pellet_count"),
        ),
        Column(
            "birds",
            COUNT,
            "Birds with that many",
            optional=True,
            aliases=("number_of_birds", "n_birds", "gizzards", "frequency"),
        ),
        Column(
            "examined",
            COUNT,
            "Or else: gizzards examined",
            optional=True,
            aliases=("gizzards_examined", "birds_examined", "sampled", "sample_size"),
        ),
        Column(
            "with_shot",
            COUNT,
            "Of those, gizzards with swallowed lead shot",
            optional=True,
            aliases=("with_lead", "with_lead_shot", "with_pellets", "positive"),
            percent_of="examined",
        ),
        Column(
            "bird",
            TEXT,
            "Or else, beside pellets: a code for each bird, if each has a row",
            optional=True,
            aliases=("bird_id", "specimen", "specimen_id", "sample_id"),
        ),
    ),
    either=(("pellets", "birds"), ("examined", "with_shot"), ("pellets", "bird")),
    check=check_gizzards,
)
