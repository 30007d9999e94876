"""The manual says what the project does."""

import doctest
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import nbformat
import pytest

from leadlib.command import cells
from leadlib.studies import catalogue, judging, verdicts

ROOT = Path(__file__).parent.parent
PAGES = [page for where in ("", "docs/", "data/*/") for page in sorted(ROOT.glob(f"{where}*.md"))]
IN_THE_MANUAL = [name for name in catalogue.names() if (ROOT / f"docs/{name}.md").exists()]
PAPERS = [name for name in IN_THE_MANUAL if (ROOT / f"data/{name}/claims.csv").exists()]


def read(file):
    return (ROOT / file).read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", read(page)):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor and target.suffix == ".md":
            headings = re.findall(r"(?m)^#+ (.*)", read(target))
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_the_files_that_it_names_exist(page):
    files = re.findall(r"(?<![\w/.])(?:tests|benchmarks|leadlib)/[\w/*]+\.\w+", read(page))
    real = [file for file in files if not re.search("clutches|NAME", file)]
    assert not [file for file in real if not any(ROOT.glob(file))]


def test_the_shared_names_on_the_library_page_are_at_their_present_paths():
    table = read("docs/library.md").partition("| Shared by all |")[2].partition("\n\n")[0]
    paths = re.findall(r"`([\w.]+)\.(\w+)`", " ".join(re.findall(r"(?m)^\|([^|]*)", table)))
    assert paths
    for path, name in paths:
        module = import_module(f"leadlib.{path}")
        assert module.__name__ == f"leadlib.{path}"
        assert name in module.__all__


def test_the_library_pages_examples_run():
    failed, tried = doctest.testfile(ROOT / "docs/library.md", False, encoding="utf-8")
    assert tried and not failed


@pytest.mark.parametrize("name", IN_THE_MANUAL)
def test_a_notebooks_page_names_its_main_tables_columns(name):
    for column in catalogue.study(name).tables[0].columns:
        assert column.hidden or re.search(rf"[`* ]{column.name}[`*,]", read(f"docs/{name}.md"))


def test_the_index_of_methods_links_to_every_method():
    for name in IN_THE_MANUAL:
        for method, heading in catalogue.study(name).methods.items():
            link = f"[{method}](../notebooks/{name}.ipynb#{cells.anchor(heading)})"
            assert link in read("docs/methods.md")


@pytest.mark.parametrize("name", PAPERS)
def test_the_verdicts_are_those_that_the_notebook_checks(name):
    page, claims = read("docs/verdicts.md"), judging.paper_file(name, "claims.csv")
    for claim in claims.to_dict("records"):
        assert re.search(rf"{re.escape(claim['claim'])}.* \| \**{verdicts.verdict_on(claim)}", page)
    held = [(claims["holds"] == holds).sum() for holds in verdicts.HOLDS]
    assert f"{name}.ipynb) | {' | '.join(map(str, held))} |" in read("README.md")

    printed = judging.paper_file(name, "published.csv")
    counts = printed["verdict"].mask(printed["kind"] == "echo", "echo").value_counts()
    kinds = ("reproduced", "echo", "differs", "calibrated", "not_computable")
    assert f"| `{name}` | {' | '.join(str(counts.get(kind, 0)) for kind in kinds)} |" in page
    for cause in printed.loc[printed["changes_conclusion"] == "yes", "cause"]:
        assert cause in page


def test_the_page_on_adding_a_paper_can_be_followed(copy_project):
    project, page = copy_project(), read("docs/adding-a-paper.md")
    for file, content in re.findall(r"(?s)\n`([\w/.]+)`:\n\n```\w+\n(.*?)```", page):
        (project.root / file).parent.mkdir(parents=True, exist_ok=True)
        (project.root / file).write_text(content, encoding="utf-8")
    makers = {"code": nbformat.v4.new_code_cell, "markdown": nbformat.v4.new_markdown_cell}
    notebook = nbformat.v4.new_notebook()
    for kind, tags, source in re.findall(r"(?ms)^# %% (\w+)(.*?)\n(.*?)\n(?=# %%|```)", page):
        notebook.cells.append(makers[kind](source, metadata={"tags": tags.split()}))
    nbformat.write(notebook, project.root / "notebooks/clutches.ipynb")

    for command in (
        ["leadlib.command.refresh", "clutches"],
        ["leadlib", "run", "clutches"],
        ["pytest", "-q", "--nbval", "-k", "clutches"],
    ):
        done = project.run(*command)
        assert done.returncode == 0, done.stdout + done.stderr
    front_page = read(project.root / "reports/index.html")
    assert "Of the eggs, 72%" in front_page
    assert "1 reproduced" in front_page

    (project.root / "mine.csv").write_text("site,colony,eggs,hatched\nA,East,50,10\nB,West,8,4\n")
    program = "import leadlib; print(leadlib.analyse('clutches', 'mine.csv'))"
    done = subprocess.run(
        [sys.executable, "-c", program],
        cwd=project.root,
        env=project.environment(),
        capture_output=True,
        text=True,
    )
    assert "20% (A) to 50% (B" in done.stdout, done.stderr
