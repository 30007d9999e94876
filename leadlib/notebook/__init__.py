"""Showing things in a kernel."""

from leadlib.notebook.opening import open_study, start
from leadlib.notebook.run import Run
from leadlib.notebook.view import StudyView

__all__ = ["Run", "StudyView", "open_study", "start"]
