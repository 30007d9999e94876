"""A wrong input, formula or figure cannot get past the comparison with print."""

import nbformat
import pytest
from nbclient import NotebookClient

from leadlib.command import cells

NOTEBOOK = "notebooks/dosing.ipynb"


def change(project, file, old, new):
    path = project.root / file
    text = path.read_text(encoding="utf-8")
    assert text.count(old) == 1
    path.write_text(text.replace(old, new), encoding="utf-8")


def cut_after_comparison(project):
    """The cells that follow the comparison take most of the time."""
    notebook = nbformat.read(project.root / NOTEBOOK, as_version=4)
    last = [cell.source for cell in notebook.cells].index("study.compare()")
    del notebook.cells[last + 1 :]
    nbformat.write(notebook, project.root / NOTEBOOK)
    return notebook


def test_a_changed_count_fails_nbval_even_after_the_notebook_is_saved_again(copy_project):
    project = copy_project()
    notebook = cut_after_comparison(project)
    change(project, "data/dosing/experiments.csv", "A,1,560,124,559,120", "A,1,560,124,559,121")

    def fails_at_the_comparison():
        done = project.run("pytest", "--nbval", "--color=no", NOTEBOOK)
        return done.returncode == 1 and "mortality.experiment.A (Table 1" in done.stdout

    assert fails_at_the_comparison()
    NotebookClient(notebook, allow_errors=True).execute(env=project.environment())
    assert notebook.cells[-1].outputs[0].ename == "ComparisonError"
    nbformat.write(notebook, project.root / NOTEBOOK)
    assert fails_at_the_comparison()


@pytest.mark.parametrize(
    ("file", "old", "new", "caught"),
    [
        (
            "leadlib/dosing/estimators.py",
            "x.size - 1",
            "x.size",
            "regression.slope.lower",
        ),
        (
            "leadlib/studies/dosing/plots.py",
            "ends * per_pellet.value,",
            "ends * per_pellet.lower,",
            "figure1.line",
        ),
    ],
    ids=["formula", "plotted series"],
)
def test_a_changed_result_ends_the_run_with_status_1(copy_project, file, old, new, caught):
    project = copy_project()
    change(project, file, old, new)
    done = project.run("leadlib", "run", "dosing")
    assert done.returncode == 1
    assert f"  {caught} (" in done.stderr
    assert not list((project.root / "reports").iterdir())


def test_a_notebook_saved_without_outputs_fails_the_tests(copy_project):
    project = copy_project()
    notebook = cells.read("dosing")
    cells.clear_outputs(notebook)
    nbformat.write(notebook, project.root / NOTEBOOK)
    done = project.run("pytest", "tests/test_notebooks.py", "-k", "saved_with_its_outputs")
    assert "1 failed" in done.stdout


def test_refreshing_a_notebook_again_changes_nothing(copy_project):
    project = copy_project()
    cut_after_comparison(project)
    saved = []
    for _ in range(2):
        assert project.run("leadlib.command.refresh", "dosing").returncode == 0
        saved.append((project.root / NOTEBOOK).read_bytes())
    assert saved[0] == saved[1]
