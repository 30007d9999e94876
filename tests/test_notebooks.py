"""What holds for every committed notebook, and for the copies that students get."""

import ast
import re
import subprocess
import sys

import nbformat
import pytest

from leadlib.command import cells
from leadlib.command.cli import main
from leadlib.studies import catalogue

pytestmark = pytest.mark.parametrize("name", catalogue.names())


def tagged(notebook, tag, kind="code"):
    return [cell for cell in notebook.cells if tag in cells.tags(cell) and cell.cell_type == kind]


def outputs_of(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def test_it_is_saved_with_its_outputs_from_one_clean_run(name):
    notebook = cells.read(name)
    nbformat.validate(notebook)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert code[-1].outputs
    assert any("image/png" in output.get("data", {}) for output in outputs_of(notebook))
    for output in outputs_of(notebook):
        assert output.output_type != "error"
        assert output.get("name") != "stderr"


def test_nothing_exempts_a_cell_from_nbval(name):
    for cell in cells.read(name).cells:
        assert not re.search("nbval|raises.exception", f"{cell.source} {cell.metadata}", re.I)


def test_it_holds_no_local_path(name):
    text = re.sub(r'"image/png": ".*"', "", catalogue.notebook_path(name).read_text("utf-8"))
    assert not re.search(r"site-packages|/(home|Users|root|tmp|work)/|\b[A-Z]:\\\\\w", text)


def test_its_parameters_cell_has_the_declared_defaults(name):
    (cell,) = tagged(cells.read(name), "parameters")
    assigned = {
        statement.targets[0].id: ast.literal_eval(statement.value)
        for statement in ast.parse(cell.source).body
    }
    assert assigned == {"data": None, **catalogue.study(name).settings({})}


def test_it_is_compared_with_print_if_its_paper_prints_numbers(name):
    compares = any("run.compare(" in cell.source for cell in cells.read(name).cells)
    assert compares == (catalogue.data_folder(name) / "published.csv").exists()


def test_it_has_four_exercises_with_solutions_that_run(name):
    notebook = cells.read(name)
    questions = " ".join(cell.source for cell in tagged(notebook, "exercise", "markdown"))
    assert len(re.findall(r"\*\*\d\. ", questions)) >= 4
    assert len(tagged(notebook, "solution")) >= 4


def test_a_students_copy_has_no_solutions_and_runs_from_any_folder(name, tmp_path):
    assert main(["init", name, str(tmp_path / "class 1"), "--student"]) == 0
    command = [sys.executable, "-m", "papermill", f"class 1/{name}.ipynb", "out.ipynb"]
    command.append("--no-request-save-on-cell-execute")
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    notebook = nbformat.read(tmp_path / "out.ipynb", as_version=4)
    assert tagged(notebook, "exercise")
    assert not tagged(notebook, "solution") + tagged(notebook, "solution", "markdown")
