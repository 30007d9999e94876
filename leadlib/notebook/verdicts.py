"""Show the comparison with print in a notebook."""

from math import isnan

import pandas as pd

from leadlib.notebook import markup
from leadlib.studies.comparison import VERDICTS, Printed


def show_comparison(rows: pd.DataFrame, claims: list[dict[str, str]], group_by: str | None) -> None:
    counts = rows["verdict"].value_counts()
    tally = ", ".join(f"{counts[v]} {v.replace('_', ' ')}" for v in VERDICTS if v in counts)
    if counts.get("differs", 0) > 1:
        tally = tally.replace("differs", "differ")
    markup.paragraph(f"The verdicts on the {len(rows)} printed numbers: {tally}.")
    if group_by:
        groups = rows[group_by].str.split(",").str[0].rename("Where")
        summary = pd.crosstab(groups, rows["verdict"]).reindex(groups.unique())
        summary = summary[[verdict for verdict in VERDICTS if verdict in summary]]
        markup.table(summary.rename(columns=lambda v: v.replace("_", " ").capitalize()))
    captions = {
        "differs": "Differs: outside the tolerance",
        "calibrated": "Calibrated: an unstated input was chosen to match, so this is no evidence",
        "not_computable": "Not computable: the paper does not give the inputs",
        "reproduced": "Reproduced: within the tolerance",
    }
    for verdict, caption in captions.items():
        chosen = rows[rows["verdict"] == verdict]
        if len(chosen):
            fold = verdict == "reproduced" and len(chosen) > 60
            markup.table(_readable(chosen), f"{caption} ({len(chosen)})", fold=fold)


def _readable(rows: pd.DataFrame) -> pd.DataFrame:
    table = pd.DataFrame({"Where": rows["source"], "Printed": rows["printed"]})
    if rows["computed"].notna().any():
        styles = [Printed.read(text) for text in rows["printed"]]
        table["Computed"] = list(map(Printed.like, styles, rows["computed"]))
        table["Tolerance"] = list(map(_tolerance, styles, rows["tolerance"]))
    if rows["note"].any():
        repeats = (rows["note"] == rows["note"].shift()) & (rows["note"] != "")
        table["Note"] = rows["note"].mask(repeats, "As above.")
    return table


def _tolerance(printed: Printed, tolerance: float) -> str:
    if isnan(tolerance) or not tolerance:
        return ""
    scaled = float(f"{tolerance * (100 if printed.percent else 1):.2g}")
    return f"{scaled:,.10f}".rstrip("0").rstrip(".") + "%" * printed.percent
