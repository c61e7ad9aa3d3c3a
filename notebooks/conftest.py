"""Keeps what is not a result out of the outputs that nbval compares."""

import os

# On a new machine this builds the font cache, which would otherwise announce itself in a cell.
import matplotlib.font_manager  # noqa: F401

from rmlib.solving.parallel import PROGRESS_VARIABLE

os.environ[PROGRESS_VARIABLE] = "0"
