"""A notebook's Markdown as HTML, with a record of its headings."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import mistune

from leadlib.command.pages.maths import to_mathml

# Code, an escaped dollar sign, or mathematics as JupyterLab delimits it.
MATHS = re.compile(
    r"(?s)```.*?```|`[^`]*`|\\\$|\$\$(?P<block>.+?)\$\$|\$(?P<inline>(?:[^$\\\n]|\\.)+)\$|"
    r"(?P<environment>\\begin\{(?P<name>[a-z*]+)\}.*?\\end\{(?P=name)\})"
)


@dataclass(frozen=True)
class Heading:
    level: int
    anchor: str
    html: str


class Prose(mistune.HTMLRenderer):
    """Links to other notebooks go to their reports, where those exist."""

    def __init__(self, linked: Collection[str]) -> None:
        super().__init__(escape=False)
        self.linked = linked
        self.headings: list[Heading] = []
        self._formulas: list[str] = []
        self._markdown = mistune.create_markdown(renderer=self, plugins=["table", "url"])

    def to_html(self, source: str) -> str:
        # Markdown must not see the formulas, whose underscores and bars it would take for its own.
        hidden = MATHS.sub(self._set_aside, source)
        page = self._restore(str(self._markdown(hidden)))
        # A browser would otherwise break the line between a formula and its punctuation.
        page = re.sub(
            r"<math (?:(?!</math>).)*</math>[.,;:)]+",
            r'<span class="unbroken">\g<0></span>',
            page,
        )
        return page.replace("<table>", '<div class="scroll"><table class="written">').replace(
            "</table>", "</table></div>"
        )

    def heading(self, text: str, level: int, **attrs: Any) -> str:
        text = self._restore(text)
        # The same anchors as JupyterLab's, so that a link works in both.
        anchor = re.sub(r"<[^>]*>|&\w+;", "", text).replace(" ", "-")
        if any(heading.anchor == anchor for heading in self.headings):
            anchor += f"-{len(self.headings)}"
        self.headings.append(Heading(level, anchor, re.sub(r"</?a\b[^>]*>", "", text)))
        return f'<h{level} id="{anchor}">{text}</h{level}>\n'

    def link(self, text: str, url: str, title: str | None = None) -> str:
        if other := re.fullmatch(r"(\w+)\.ipynb(#.*)?", url):
            if other[1] not in self.linked:
                return text
            url = f"../{other[1]}/report.html{other[2] or ''}"
        return super().link(text, url, title)

    def _set_aside(self, found: re.Match[str]) -> str:
        if found["inline"]:
            self._formulas.append(to_mathml(found["inline"], block=False))
        elif latex := found["block"] or found["environment"]:
            self._formulas.append(f'<span class="formula">{to_mathml(latex, block=True)}</span>')
        else:
            return found[0]
        return f"\ue000{len(self._formulas) - 1}\ue001"

    def _restore(self, page: str) -> str:
        return re.sub("\ue000(\\d+)\ue001", lambda found: self._formulas[int(found[1])], page)
