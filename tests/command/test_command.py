"""`leadlib run` on a user's own notebook: it loses nothing, leaks nothing and leaves no kernel."""

import base64
import contextlib
import io
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import papermill
import pytest
from nbclient.exceptions import CellTimeoutError
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

import leadlib
from leadlib.command import cells, terminal
from leadlib.command.cli import main
from leadlib.command.report import without_folders
from leadlib.errors import InputError

PICTURE = b"\x89PNG not a real one"


def tagged(make, source, *tags):
    return make(source, metadata={"tags": list(tags)})


def write_notebook(folder, *more):
    """A user's short notebook, which is quick to run, beside its table."""
    folder.mkdir(exist_ok=True)
    (folder / "xrays.csv").write_text(
        "age,carriers,examined,observer\njuv,18,190,Secret Person\nad,86,410,Secret Person\n"
    )
    parameters = (
        f"data = {str(folder / 'xrays.csv')!r}\nsurvival = 0.75\nseed = 5\nauthor = '<A&B>'"
    )
    steps = [
        new_markdown_cell("# Our geese\n\nCaught for $5 at \\$6 a day, $\\nosuchword$."),
        tagged(new_markdown_cell, "Choose Run All.", "instructions"),
        tagged(new_code_cell, parameters, "parameters"),
        new_code_cell(
            'from leadlib import notebook\nstudy = notebook.open_study("pellets", globals())'
        ),
        tagged(new_markdown_cell, "## The lesson", "paper"),
        tagged(new_code_cell, "import matplotlib.pyplot as plt\ntwo = 2", "paper"),
        tagged(
            new_code_cell, "study.figure(plt.subplots()[0], 'lesson', caption='', alt='')", "paper"
        ),
        tagged(new_markdown_cell, "### A step with no table", "your-data"),
        tagged(new_code_cell, "rate = survival / two", "your-data", "tables"),
        new_markdown_cell("My own remark. ![A map](map.png)"),
        tagged(new_code_cell, "raise SystemError('sliders need a reader')", "sliders"),
        tagged(new_markdown_cell, "### A step that speaks", "your-data"),
        new_code_cell("import sys\nprint(rate)\nprint(data, file=sys.stderr)"),
        new_code_cell(
            'study.record("headline", rate, "Rate")\nstudy.conclude("It is {headline:.3f}.")'
        ),
        tagged(new_code_cell, "study.finish()", "plumbing"),
        *map(new_code_cell, more),
    ]
    (folder / "map.png").write_bytes(PICTURE)
    notebook = new_notebook(cells=steps)
    cells.tidy(notebook)
    nbformat.write(notebook, folder / "geese.ipynb")
    return str(folder / "geese.ipynb")


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    """The output folder of one run, and what the run said."""
    root = tmp_path_factory.mktemp("first")
    more = "import helpers\nstudy.save('extra.txt', helpers.TEXT)\nstudy.record('late', 1, 'Late')"
    notebook = write_notebook(root / "private-folder", more)
    (root / "private-folder/helpers.py").write_text("TEXT = 'from beside the notebook'")
    # A kernel that the user registered under the usual name must not be the one that runs.
    (root / "kernels/python3").mkdir(parents=True)
    spec = {"argv": ["no-such-python"], "display_name": "Other", "language": "python"}
    (root / "kernels/python3/kernel.json").write_text(json.dumps(spec))
    with pytest.MonkeyPatch.context() as patch, contextlib.redirect_stdout(io.StringIO()) as said:
        patch.setenv("JUPYTER_PATH", str(root))
        assert main(["run", notebook, "-p", "seed", "9", "--out", str(root / "out")]) == 0
    return root / "out", said.getvalue()


@pytest.fixture
def out(first, tmp_path):
    return Path(shutil.copytree(first[0], tmp_path / "reports"))


def test_a_notebook_runs_in_its_folder_with_its_parameters_unless_overridden(first):
    folder = first[0] / "pellets"
    record = json.loads((folder / "run.json").read_bytes())
    assert (record["parameters"]["survival"], record["seed"]) == (0.75, 9)
    assert record["box"]["answer"] == ["It is 0.375."]
    assert record["conclusion"] in first[1]
    assert (folder / "extra.txt").read_text() == "from beside the notebook"
    assert "late,1" in (folder / "results.csv").read_text()


def test_the_report_has_the_users_words_and_none_that_are_idle(first):
    page = (first[0] / "pellets/report.html").read_text(encoding="utf-8")
    wanted = ["Our geese</h1>", "&lt;A&amp;B&gt;", "It is 0.375.", "My own remark", "speaks</h3>"]
    places = [page.index(text) for text in wanted]
    assert places == sorted(places)
    assert base64.b64encode(PICTURE).decode() in page
    for idle in ("Run All", "The lesson", "with no table", "need a reader", "lesson.svg"):
        assert idle not in page
    assert not list(first[0].glob("pellets/figures/*"))
    assert "<img" not in (first[0] / "index.html").read_text(encoding="utf-8")


def test_private_things_go_to_the_terminal_and_into_no_file(first):
    for path, content in contents(first[0]).items():
        for private in (b"private-folder", b"Secret", b"observer"):
            assert private not in (content or b""), path
    assert "private-folder" in first[1]
    assert "observer" in first[1]


@pytest.mark.parametrize(
    ("typed", "shown"),
    [
        ('data: str | None = "clients/2020"  # "a/b"', 'data: str | None = "."  # "a/b"'),
        ("data = r'C:\\Users\\me\\x.xlsx'", "data = r'x.xlsx'"),
        ('read("\\\\\\\\server\\\\me\\\\x.csv", "~/y.csv", "../z")', 'read("x.csv", "y.csv", ".")'),
        (
            'read("clients/x.csv", "https://example.org/a.csv")',
            'read("x.csv", "https://example.org/a.csv")',
        ),
        ('data = data[data.species == "Teal"]; unit = "/year"', None),
        ('label.split(" / ", "/"); unit = "birds/km"', None),
    ],
)
def test_code_loses_its_folders_and_nothing_else(typed, shown):
    assert without_folders(typed) == (shown or typed)


def test_a_rerun_keeps_edited_files_and_removes_only_our_stale_ones(out, capsys):
    mine = [out / "letter.txt", out / "pellets/remarks.txt", out / "pellets/methods.txt"]
    for path in mine:
        path.write_text("mine")
    assert main(["run", write_notebook(out.parent / "mine"), "--out", str(out)]) == 0
    assert not (out / "pellets/extra.txt").exists()
    (kept,) = out.rglob("*-edited*")
    assert [path.read_text() for path in (*mine[:2], kept)] == ["mine"] * 3
    assert mine[2].read_text() != "mine"
    assert kept.name in capsys.readouterr().out


def test_an_error_is_reported_with_its_cell_and_leaves_the_earlier_report_whole(out, capsys):
    before = contents(out)
    notebook = write_notebook(out.parent / "mine", "halved = rate / tow")
    assert main(["run", notebook, "--out", str(out)]) == 3
    said = capsys.readouterr().err
    assert "NameError" in said
    assert "halved = rate / tow" in said
    assert contents(out) == before


def test_an_error_also_ends_the_notebooks_that_wait_their_turn(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(os, "cpu_count", lambda: 1)
    notebook, out = write_notebook(tmp_path / "mine", "rate / tow"), tmp_path / "out"
    assert main(["run", notebook, "eagles", "dosing", "survival", "--out", str(out)]) == 3
    said = capsys.readouterr()
    assert "NameError" in said.err
    assert "survival" not in said.out
    assert not out.exists()


def test_a_notebook_saved_before_cells_had_ids_gives_a_valid_report(tmp_path):
    path = Path(write_notebook(tmp_path / "mine"))
    old = json.loads(path.read_bytes()) | {"nbformat_minor": 4}
    for cell in old["cells"]:
        del cell["id"]
    path.write_text(json.dumps(old), encoding="utf-8")
    assert main(["run", str(path), "--out", str(tmp_path / "out")]) == 0
    nbformat.validate(json.loads((tmp_path / "out/pellets/pellets.ipynb").read_bytes()))


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_an_interrupted_run_leaves_the_report_whole_and_no_kernel(out):
    before, pid_file = contents(out), out.parent / "mine/pid"
    waits = (
        "import os, pathlib, time\npathlib.Path('pid').write_text(str(os.getpid()))\ntime.sleep(99)"
    )
    command = ["-m", "leadlib", "run", write_notebook(pid_file.parent, waits), "--out", out]
    with subprocess.Popen([sys.executable, *command], stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and not (pid_file.exists() and pid_file.read_text()):
            time.sleep(0.1)
        process.send_signal(signal.SIGTERM)
        errors = process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert "Traceback" not in errors
    with pytest.raises(ProcessLookupError):
        os.kill(int(pid_file.read_text()), 0)
    assert contents(out) == before


def test_bad_data_are_refused_and_no_code_in_the_current_folder_is_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for module in ("pandas.py", "ipykernel.py"):
        Path(module).write_text("raise SystemError('the wrong code ran')")
    Path("xrays.csv").write_text("age,carriers,examined\njuv,18,190\nad,lots,410\n")
    with pytest.raises(InputError, match="lots"):
        leadlib.report("pellets", "xrays.csv")
    assert not Path("reports").exists()


@pytest.mark.parametrize("name", ["index.html", "dosing/report.html", "dosing/dosing.ipynb"])
def test_a_file_that_we_did_not_write_is_not_replaced(tmp_path, capsys, name):
    (tmp_path / "dosing").mkdir()
    (tmp_path / name).write_text("mine")
    assert main(["run", "dosing", "--out", str(tmp_path)]) == 2
    assert "leadlib did not write it" in capsys.readouterr().err
    assert (tmp_path / name).read_text() == "mine"


def test_a_report_from_a_newer_release_is_left_alone(out, capsys):
    record = out / "pellets/run.json"
    record.write_text(json.dumps(json.loads(record.read_bytes()) | {"format_version": 99}))
    assert main(["run", "dosing", "--out", str(out)]) == 2
    assert "from a newer leadlib" in capsys.readouterr().err


def test_a_report_of_edited_steps_is_not_rerun_with_the_standard_ones(out, capsys):
    assert main(["run", "-f", str(out / "pellets/run.json"), "--data", "."]) == 2
    assert "geese.ipynb" in capsys.readouterr().err


@pytest.mark.parametrize("content", [None, "", "[1]", "{}", '{"nbformat": 4, "cells": []}'])
def test_a_file_that_is_no_notebook_of_ours_is_refused(tmp_path, capsys, content):
    if content is not None:
        (tmp_path / "x.ipynb").write_text(content)
    assert main(["run", str(tmp_path / "x.ipynb"), "--out", str(tmp_path / "out")]) == 2
    assert "x.ipynb" in capsys.readouterr().err


def test_a_kernels_late_output_is_not_blamed_on_the_disk(tmp_path, monkeypatch, capsys):
    def late(*_, **__):
        raise CellTimeoutError("Timeout waiting for IOPub output")

    monkeypatch.setattr(papermill, "execute_notebook", late)
    assert main(["run", "dosing", "--out", str(tmp_path)]) == 3
    assert "may be too busy" in capsys.readouterr().err


def test_progress_follows_the_groups_within_a_cell_and_then_the_cells(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr(terminal, "SECONDS_BETWEEN_LINES", -1)
    bar = terminal.Bar("survival", 9, tmp_path / "progress.json")
    (tmp_path / "progress.json").write_text('[0.1, "3 of 30 groups"]')
    bar.refresh()
    bar.start_cell(cell_index=4)
    bar.refresh()
    lines = capsys.readouterr().out.splitlines()
    assert lines[1:] == ["survival: 3 of 30 groups", "survival: 4 of 9 cells"]
