"""Say whose a run's tables and parameters are, and how they were read."""

import pandas as pd

from leadlib.notebook import markup
from leadlib.studies.declaration import Study, as_typed
from leadlib.studies.loading import Inputs


def show_origins(study: Study, inputs: Inputs) -> None:
    rows = [
        (source.holds, source.place, "the paper's" if source.papers else "yours")
        for source in inputs.sources
    ]
    files = pd.DataFrame(rows, columns=["Table", "Read from", "Whose"])
    markup.table(files, "The tables of this run", fold=inputs.paper_data and len(files) > 6)

    rows = []
    for parameter in study.parameters:
        whose = "the paper's" if parameter.species_specific else "default"
        if parameter.name in inputs.stated:
            whose = f"yours (default: {as_typed(parameter.default)})"
        rows.append((parameter.name, as_typed(inputs.parameters[parameter.name]), whose))
    if rows:
        settings = pd.DataFrame(rows, columns=["Parameter", "Value", "Whose"])
        settings["Meaning"] = [parameter.meaning for parameter in study.parameters]
        markup.table(settings, "Its parameters", fold=len(rows) > 6)

    for reminder in inputs.reminders:
        markup.warning(reminder)
    if inputs.notes:
        markup.bullets("What was skipped or interpreted in reading the files", inputs.notes)
