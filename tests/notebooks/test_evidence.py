"""What nbval cannot see in a saved notebook: its prose, its pictures and the links to them."""

import re

import pytest
from support.prose_numbers import listed_numbers, problems_in_prose
from support.saved_notebooks import pictures_of, saved

from leadlib.studies import catalogue, judging, verdicts
from leadlib.studies.figure_contents import BLANK

NAMES = catalogue.names()
PAPERS = [name for name in NAMES if (catalogue.data_folder(name) / "published.csv").exists()]
ILLUSTRATED = [name for name in NAMES if (catalogue.data_folder(name) / "figures.csv").exists()]


@pytest.mark.parametrize("name", NAMES)
def test_each_number_in_the_prose_has_a_source(name):
    folder = catalogue.data_folder(name)
    problems = problems_in_prose(saved(name), folder)
    assert not problems, "\n".join(problems)
    assert len(listed_numbers(folder)) <= 30


@pytest.mark.parametrize("name", NAMES)
def test_each_saved_picture_has_alt_text_and_shows_something(name):
    notebook = saved(name)
    for picture in pictures_of(notebook):
        assert picture.metadata["image/png"]["alt"]
        assert BLANK not in picture.data["text/plain"]


@pytest.mark.parametrize("name", ILLUSTRATED)
def test_each_figure_of_the_paper_has_one_of_ours_or_a_reason(name):
    listed = judging.paper_file(name, "figures.csv")
    assert list(listed) == ["figure", "shows", "notebook_figure", "reason"]
    assert len(listed) and listed["figure"].is_unique
    ours = {picture.metadata["image/png"]["name"] for picture in pictures_of(saved(name))}
    for row in listed.itertuples():
        assert row.shows and (row.notebook_figure or row.reason), row.figure
        assert not row.notebook_figure or row.notebook_figure in ours, f"{row.figure}: {ours}"


@pytest.mark.parametrize("name", PAPERS)
def test_each_claim_has_a_basis_and_a_heading_that_shows_it(name):
    prose = [cell.source for cell in saved(name).cells if cell.cell_type == "markdown"]
    headings = re.findall(r"(?m)^#{2,4} (.*)", "\n".join(prose))
    claims = judging.paper_file(name, "claims.csv")
    assert list(claims) == ["claim", "holds", "because", "basis", "evidence"]
    for row in claims.itertuples():
        assert row.basis in ([""] if row.holds == "untested" else verdicts.BASES), row.claim
        assert headings.count(row.evidence) == 1, row.claim
        # Markup in a heading is no part of its anchor, so the link would miss.
        assert not re.search(r'[$`*"&<]', row.evidence), row.evidence
