"""The declared dependencies agree, and an installed copy runs outside the checkout."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import leadlib
from leadlib.studies import catalogue

ROOT = Path(__file__).parent.parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def python(*arguments, **options):
    done = subprocess.run([sys.executable, "-m", *arguments], capture_output=True, **options)
    assert done.returncode == 0, done.stderr.decode()


def install(source, target):
    python("pip", "install", "--no-deps", "--no-build-isolation", "--target", target, source)
    shipped = target / "leadlib/_shipped"
    for name in catalogue.names():
        assert (shipped / f"notebooks/{name}.ipynb").exists()
        assert (shipped / f"data/{name}/README.md").exists()


def test_the_conda_environment_agrees_with_pyproject():
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    expected = [f"python{PROJECT['requires-python']}", *PROJECT["dependencies"], "pip", "-e ."]
    assert sorted(conda + pip["pip"]) == sorted(expected)


def test_every_dependency_is_pinned_to_a_version_that_pyproject_allows():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pairs = (line.split("==") for line in lines if not line.startswith("#"))
    pins = {canonicalize_name(name): version for name, version in pairs}
    for text in PROJECT["dependencies"] + PROJECT["optional-dependencies"]["test"]:
        requirement = Requirement(text)
        assert pins[canonicalize_name(requirement.name)] in requirement.specifier


def test_the_citation_names_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert citation["version"] == leadlib.__version__


def test_a_wheel_runs_outside_the_checkout(tmp_path):
    python("build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT)
    install(*tmp_path.glob("*.whl"), tmp_path / "site")
    # Marks the installed copy, to show that it is the one that ran.
    notebook = tmp_path / "site/leadlib/_shipped/notebooks/dosing.ipynb"
    notebook.write_bytes(notebook.read_bytes().replace(b"## The data", b"## Installed data"))
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    python("leadlib", "run", "dosing", cwd=tmp_path, env=environment)
    assert "Installed data" in (tmp_path / "reports/dosing/report.html").read_text("utf-8")


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs a git checkout")
def test_an_install_from_git_ships_the_notebooks_and_data(tmp_path):
    install(f"git+{ROOT.resolve().as_uri()}", tmp_path / "site")
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    python("leadlib", "init", "dosing", "mine", cwd=tmp_path, env=environment)
    assert (tmp_path / "mine/experiments.csv").exists()
