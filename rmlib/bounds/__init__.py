"""Upper bounds on the best expected revenue, one module per relaxation."""

from rmlib.bounds.choice_lp import cdlp
from rmlib.bounds.results import Bound, CdlpBound
from rmlib.bounds.segment_lp import sdcp

__all__ = ["Bound", "CdlpBound", "cdlp", "sdcp"]
