"""One package for each notebook, and what they share: from checked inputs to findings."""
