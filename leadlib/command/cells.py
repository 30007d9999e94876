"""Choose and tidy a notebook's cells by their tags, and mend the links that this breaks."""

import re
from collections.abc import Collection
from pathlib import Path
from urllib.parse import unquote

import nbformat
from nbformat import NotebookNode

from leadlib.errors import InputError
from leadlib.studies import catalogue

KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}
LESSON = {"paper", "exercise", "answer", "solution"}
PARAMETERS = {"parameters", "injected-parameters"}
# JupyterLab shows a folded cell's first line, which must not give the answer away.
SOLUTION_LABELS = {
    "code": "# Solution: click to unfold\n",
    "markdown": "*Solution, in words: click to unfold*\n\n",
}
_ALL_HIDDEN = {"outputs_hidden": True, "source_hidden": True}
_LINK = re.compile(
    r"(?P<before>\b[Tt]he )?\[(?P<text>[^\]\n]*)\]"
    r"\((?:(?P<name>\w+)\.ipynb|(?=#))(?P<fragment>#(?:[^()\s]|\([^()\s]*\))*)?\)"
    r"(?P<after> notebooks?\b)?"
)


def read(name: str | Path) -> NotebookNode:
    """One of our notebooks by its name, or any other by its path."""
    path = name if isinstance(name, Path) else catalogue.notebook_path(name)
    try:
        # Validation is slow, and comes anyway when the notebook is written.
        return nbformat.v4.upgrade(nbformat.convert(nbformat.reader.reads(path.read_bytes()), 4))
    except OSError as error:
        raise InputError(f'The notebook "{path}" cannot be opened ({error.strerror}).') from None
    except (ValueError, AttributeError, nbformat.ValidationError):
        raise InputError(f'"{path}" is not a Jupyter notebook, or is damaged.') from None


def code(notebook: NotebookNode) -> str:
    return "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")


def study_of(notebook: NotebookNode) -> str | None:
    """The name of the study that a notebook opens."""
    opening = re.search(
        r"""(?m)^[^#\n]*(?:open_study|notebook\.start)\(\s*["'](\w+)""", code(notebook)
    )
    return opening[1] if opening else None


def is_earlier(notebook: NotebookNode) -> bool:
    """Whether a copy was made before release 0.4, whose cells today's library cannot run."""
    calls = r"notebook\.start\(|study\.report\(\)|study\.conclude\((headline)?\)"
    has_tables = any("tables" in tags(cell) for cell in notebook.cells)
    return not has_tables and bool(re.search(calls, code(notebook)))


def tags(cell: NotebookNode) -> set[str]:
    return set(cell.metadata.get("tags", ()))


def drop(notebook: NotebookNode, unwanted: Collection[str]) -> None:
    notebook.cells = [cell for cell in notebook.cells if tags(cell).isdisjoint(unwanted)]


def drop_instructions(notebook: NotebookNode) -> None:
    """Leave out the prose on using the notebook, but not the heading of the steps."""
    for cell in notebook.cells:
        if {"instructions", "your-data"} <= tags(cell) and cell.source.startswith("## "):
            cell.source = cell.source.splitlines()[0]
            cell.metadata.tags.remove("instructions")
    drop(notebook, {"instructions"})


def anchor(heading: str) -> str:
    """What follows # in a link to a heading. JupyterLab wants it as it is, brackets and all.

    >>> anchor("Life tables (Example 23)")
    'Life-tables-(Example-23)'
    """
    return re.sub("[`*]", "", heading).strip().replace(" ", "-")


def anchors(notebook: NotebookNode) -> set[str]:
    prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    return set(map(anchor, re.findall(r"(?m)^#+ (.*)", prose)))


def mend_links(notebook: NotebookNode, beside: Collection[str] = ()) -> None:
    """Put words in place of links to lost headings, and to notebooks that are not `beside` it."""
    present = anchors(notebook)
    where = "" if any("paper" in tags(cell) for cell in notebook.cells) else " (in the lesson)"

    def mended(link: re.Match[str]) -> str:
        name, text, fragment = link["name"], link["text"], link["fragment"] or ""
        before, after = link["before"] or "", link["after"] or ""
        if not name:
            is_here = unquote(fragment[1:]) in present
            return link[0] if is_here else f"{before}{text}{after}{where}"
        # A bare name, as in "the subject of pellets", reads as nonsense once it is no link.
        named = f"leadlib's `{name}` notebook"
        if text.strip("`").removesuffix(" notebook").lower() == name:
            return f"[{named}]({name}.ipynb{fragment})" if name in beside else named
        return link[0] if name in beside else f"{before}{text}{after} (see {named})"

    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = _LINK.sub(mended, cell.source)


def unlabelled(cell: NotebookNode) -> str:
    """A cell's source, without the label that `tidy` gives a solution."""
    return cell.source.removeprefix(SOLUTION_LABELS.get(cell.cell_type, ""))


def clear_outputs(notebook: NotebookNode) -> None:
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None


def tidy(notebook: NotebookNode) -> None:
    """Remove what varies between runs and machines, and fold plumbing and solutions away."""
    notebook.metadata = nbformat.from_dict(
        {"kernelspec": KERNEL, "language_info": {"name": "python"}}
    )
    for cell in notebook.cells:
        kept: dict[str, object] = {"tags": sorted(tags(cell))} if tags(cell) else {}
        if "plumbing" in tags(cell):
            kept["jupyter"] = {"source_hidden": True}
        if "solution" in tags(cell):
            kept["jupyter"] = {"source_hidden": True}
            cell.source = SOLUTION_LABELS[cell.cell_type] + unlabelled(cell)
            if cell.cell_type == "code":
                kept |= {"collapsed": True, "jupyter": _ALL_HIDDEN}
        cell.metadata = nbformat.from_dict(kept)
        if cell.cell_type == "code":
            cell.outputs = _joined_streams(cell.outputs)


def _joined_streams(outputs: list[NotebookNode]) -> list[NotebookNode]:
    joined: list[NotebookNode] = []
    for output in outputs:
        if output.output_type == "stream" and joined and joined[-1].get("name") == output.name:
            joined[-1].text += output.text
        else:
            joined.append(output)
    return joined
