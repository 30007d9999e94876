"""The HTML pages. Internal to the command line."""

from leadlib.command.pages.filling import front_pages, report_page

__all__ = ["front_pages", "report_page"]
