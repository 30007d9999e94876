"""Record what a release promises: `python tests/released/record.py`, with that release installed.

It writes VERSION.json (names, arguments, parameters, flags and result ids) and VERSION.zip (the
folders that `leadlib init` writes, and one output folder) beside this file.
"""

import inspect
import json
import pkgutil
import re
import subprocess
import sys
import tempfile
import zipfile
from importlib import import_module
from pathlib import Path

import pandas as pd

import leadlib
from leadlib import catalogue

# The notebooks or the manual use these modules, which have no `__all__`.
ALSO_PUBLIC = ("survival.plots", "survival.summary", "survival.records.filters", "tables.checks")


def arguments(function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        return []
    return [
        [each.name, each.kind.name, None if each.default is each.empty else plain(each.default)]
        for each in parameters
    ]


def plain(value):
    return re.sub(r" at 0x\w+", "", repr(value))


def surface(thing):
    """The arguments of a function, or of a class and its public members."""
    found = {"": arguments(thing)} if inspect.isfunction(thing) or inspect.isclass(thing) else {}
    for name, member in inspect.getmembers(thing) if inspect.isclass(thing) else ():
        if not name.startswith("_"):
            found[name] = arguments(member) if inspect.isfunction(member) else []
    return found


def public_names():
    names = {}
    for found in pkgutil.walk_packages(leadlib.__path__, "leadlib."):
        module = import_module(found.name)
        public = getattr(module, "__all__", [])
        if found.name.removeprefix("leadlib.") in ALSO_PUBLIC:
            public = [
                name
                for name, thing in vars(module).items()
                if name[0] != "_" and getattr(thing, "__module__", None) == found.name
            ]
        if public:
            names[found.name] = {name: surface(getattr(module, name)) for name in public}
    return names


def command(*words):
    return subprocess.check_output([sys.executable, "-m", "leadlib", *map(str, words)], text=True)


def record(scratch):
    command("run", "--out", scratch / "all")
    command("run", "dosing", "--out", scratch / "kept/reports")
    promises = {"names": public_names(), "notebooks": {}, "flags": {}}
    for word in ("", "run", "init"):
        flags = re.findall(r"(?<![\w-])--?[a-z]+", command(*word.split(), "--help"))
        promises["flags"][word] = sorted(set(flags))
    for name in catalogue.names():
        command("init", name, scratch / "kept" / name)
        promises["notebooks"][name] = {
            "parameters": catalogue.study(name).settings({}),
            "results": pd.read_csv(scratch / "all" / name / "results.csv")["id"].tolist(),
        }
    stem = Path(__file__).parent / leadlib.__version__
    Path(f"{stem}.json").write_text(json.dumps(promises, ensure_ascii=False) + "\n", "utf-8")
    with zipfile.ZipFile(f"{stem}.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted(filter(Path.is_file, (scratch / "kept").rglob("*"))):
            content = path.read_bytes().replace(str(scratch / "kept").encode(), b"moved")
            archive.writestr(path.relative_to(scratch / "kept").as_posix(), content)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        record(Path(folder).resolve())
