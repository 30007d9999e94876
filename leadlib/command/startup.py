"""Run by the command and by each of its kernels, before they import anything large."""

import gc

# Imports and figures make many lasting objects. At its default pace the collector walks them
# again and again, which takes a sixth of a run.
gc.set_threshold(50_000, 20, 20)
