"""A notebook's Markdown as HTML, with a record of its headings."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath

from leadlib.command.pages.maths import to_mathml


@dataclass(frozen=True)
class Heading:
    level: int
    anchor: str
    html: str


class Prose(IPythonRenderer):
    """Links to other notebooks go to their reports, where those exist."""

    def __init__(self, linked: Collection[str]) -> None:
        super().__init__(escape=False)
        self.linked = linked
        self.headings: list[Heading] = []
        self._markdown = MarkdownWithMath(renderer=self)

    def to_html(self, source: str) -> str:
        # A browser would otherwise break the line between a formula and its punctuation.
        page = re.sub(
            r"<math (?:(?!</math>).)*</math>[.,;:)]+",
            r'<span class="unbroken">\g<0></span>',
            self._markdown.render(source),
        )
        return page.replace("<table>", '<div class="scroll"><table class="written">').replace(
            "</table>", "</table></div>"
        )

    def heading(self, text: str, level: int, **attrs: Any) -> str:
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

    def inline_math(self, body: str) -> str:
        return to_mathml(body, block=False)

    def block_math(self, body: str) -> str:
        return f'<span class="formula">{to_mathml(body, block=True)}</span>'

    def latex_environment(self, name: str, body: str) -> str:
        return self.block_math(f"\\begin{{{name}}}{body}\\end{{{name}}}")
