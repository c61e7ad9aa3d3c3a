"""Upper bounds on the best expected revenue, one module per relaxation."""

from rmlib.bounds.by_resource import decomposition
from rmlib.bounds.choice_lp import cdlp
from rmlib.bounds.joint_lp import JointBound, joint_sdcp
from rmlib.bounds.merging import merged_schedule
from rmlib.bounds.results import Bound, CdlpBound
from rmlib.bounds.sales_lp import sblp
from rmlib.bounds.sampling import Estimate, randomized
from rmlib.bounds.segment_lp import SdcpBound, sdcp

__all__ = [
    "Bound",
    "CdlpBound",
    "Estimate",
    "JointBound",
    "SdcpBound",
    "cdlp",
    "decomposition",
    "joint_sdcp",
    "merged_schedule",
    "randomized",
    "sblp",
    "sdcp",
]
