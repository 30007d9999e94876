"""The HTML pages. Internal to the command line."""

from leadlib.command.pages.filling import front_pages, report_page
from leadlib.command.pages.maths import font_face

__all__ = ["font_face", "front_pages", "report_page"]
