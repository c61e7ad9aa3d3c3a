"""The separation routines of the SDCP. Each takes a solution and returns the cuts it breaks."""

from rmlib.bounds.segment_based.cuts import Cut
from rmlib.bounds.segment_based.cycle_cuts import violated_flow_cuts, violated_synchronization_cuts
from rmlib.bounds.segment_based.product_cut_search import violated_product_cuts
from rmlib.bounds.segment_based.segment_space import SegmentSolution

__all__ = [
    "Cut",
    "SegmentSolution",
    "violated_flow_cuts",
    "violated_product_cuts",
    "violated_synchronization_cuts",
]
