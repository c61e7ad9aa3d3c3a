"""Upper bounds on the best expected revenue, one module per relaxation."""

from rmlib.bounds.affine_lp import affine
from rmlib.bounds.by_pair import pairwise
from rmlib.bounds.by_resource import decomposition
from rmlib.bounds.choice_lp import cdlp
from rmlib.bounds.exact import optimum
from rmlib.bounds.joint_lp import JointBound, joint_sdcp
from rmlib.bounds.merging import merged_schedule
from rmlib.bounds.results import Bound, CdlpBound, PeriodBound
from rmlib.bounds.sales_lp import sblp
from rmlib.bounds.sampling import Estimate, randomized
from rmlib.bounds.segment_lp import SdcpBound, sdcp
from rmlib.bounds.weak_affine_lp import weak_affine

__all__ = [
    "Bound",
    "CdlpBound",
    "Estimate",
    "JointBound",
    "PeriodBound",
    "SdcpBound",
    "affine",
    "cdlp",
    "decomposition",
    "joint_sdcp",
    "merged_schedule",
    "optimum",
    "pairwise",
    "randomized",
    "sblp",
    "sdcp",
    "weak_affine",
]
