"""`leadlib run`: execute the notebooks aside, then publish their reports all at once."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from leadlib.command import outputs, terminal
from leadlib.command.execution import Kernel, run_all
from leadlib.command.outputs import Stage
from leadlib.errors import InputError
from leadlib.studies import catalogue
from leadlib.studies.record import RECORD, STAGE_VARIABLE


def run(
    names: Sequence[str | Path], data: Any, parameters: Mapping[str, Any], out: Path
) -> list[dict[str, Any]]:
    """Write a report for each notebook, or change nothing. Returns their records.

    A name is that of one of our notebooks, or the path of a user's own. `data` is a path, None,
    or the data frames that `load` takes. Each report is in the folder `out / record["name"]`.
    """
    sources = [_source(str(name)) for name in names]
    with Stage(out) as stage, ExitStack() as stack:
        folders = [stage.folder / str(number) / "report" for number in range(len(sources))]
        kernels = []
        for source, folder in zip(sources, folders, strict=True):
            folder.mkdir(parents=True)
            home = source.parent if isinstance(source, Path) else None
            own = [] if home else [f"leadlib.studies.{source}", f"leadlib.{source}"]
            modules = [module for module in own if find_spec(module)]
            kernel = Kernel(folder.parent, home, {STAGE_VARIABLE: str(folder)}, modules)
            kernels.append(stack.enter_context(kernel))

        # These take seconds to import, which the kernels spend on their own imports.
        from leadlib.command.job import Job

        jobs = [Job(source, data, folder) for source, folder in zip(sources, folders, strict=True)]
        studies = [job.name for job in jobs]
        if len(set(studies)) < len(studies):
            raise InputError("Two of these would share one report. Give each its own --out.")
        given = _share_out(studies, parameters)
        with stage.alone():
            outputs.check_front_pages(out)
            for name in studies:
                usual = ["report.html", f"{name}.ipynb", "results.csv", RECORD]
                path = data if isinstance(data, Path) else None
                outputs.check_replaceable(out / name, usual, path)
            linked = sorted({*outputs.records_in(out), *studies})
        work = zip(jobs, kernels, given, strict=True)
        run_all(kernels, [partial(job.run, kernel, share, linked) for job, kernel, share in work])
        with stage.alone():
            lines = _publish({job.name: job.folder for job in jobs}, stage)
    for line in [*(line for job in jobs for line in job.lines), *lines]:
        terminal.say(line)
    return [job.record for job in jobs]


def _source(name: str) -> str | Path:
    if not name.lower().endswith(".ipynb"):
        if name not in catalogue.names():
            catalogue.study(name)  # Its error lists the names.
        return name
    if not (path := Path(name).expanduser()).is_file():
        raise InputError(f'There is no notebook "{name}". "leadlib init" writes one.')
    return path


def _share_out(names: Sequence[str], parameters: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Give each notebook the parameters that it has, checked. One that none has is an error."""
    if not parameters:
        return [{} for _ in names]
    studies = [catalogue.study(name) for name in names]
    known = [[*(each.name for each in study.parameters), *study.retired] for study in studies]
    stray = [name for name in parameters if not any(name in own for own in known)]
    shares = []
    for study, own in zip(studies, known, strict=True):
        given = {name: value for name, value in parameters.items() if name in [*own, *stray]}
        checked = study.settings(given)
        shares.append({name: checked.get(name, value) for name, value in given.items()})
    return shares


def _publish(folders: Mapping[str, Path], stage: Stage) -> list[str]:
    """Put the finished reports in place. Returns what to tell of the files that were there."""
    from leadlib.command import pages

    # Read afresh, as another run may have finished meanwhile.
    records = outputs.records_in(stage.out)
    moves: dict[Path, Path] = {}
    stale: list[Path] = []
    lines = []
    for name, folder in folders.items():
        record, target = outputs.read_record(folder) or {}, stage.out / name
        outputs.check_replaceable(target, record["files"])
        moves |= {folder / file: target / file for file in record["files"]}
        stale += outputs.our_files(target)
        if name in records and outputs.own_files(records[name]) != outputs.own_files(record):
            lines.append(_replacement(records[name], target))
        records[name] = record
    in_order = sorted(records.values(), key=lambda record: record["order"])
    for page, content in pages.front_pages(in_order, stage.out).items():
        (stage.folder / page).write_text(content, encoding="utf-8")
        moves[stage.folder / page] = stage.out / page
    for old, new in stage.publish(moves, stale).items():
        lines.append(f'"{old}" may hold your edits, so it is kept as "{new.name}".')
    return lines


def _replacement(record: dict[str, Any], folder: Path) -> str:
    """What became of a report on other data."""
    files = dict.fromkeys(source["file"] for source in record["inputs"] if not source["papers"])
    data = ", ".join(files) or f"the data of {record['source']}"
    sentences = [f'This run replaced a report on other data ({data}) in "{folder}".']
    if record["verdicts"]:
        sentences.append("That paper's verdicts have left index.html and differences.html.")
    return " ".join(
        [*sentences, "To keep both reports, give each run its own output folder (--out)."]
    )
