"""Upper bounds on the best expected revenue, one module per relaxation."""

from rmlib.aliases import moved_from
from rmlib.bounds.choice_based.cdlp import cdlp
from rmlib.bounds.results import Bound, CdlpBound, PeriodBound
from rmlib.bounds.sampled_demand import Estimate, randomized
from rmlib.bounds.segment_based.joint_sdcp import JointBound, joint_sdcp
from rmlib.bounds.segment_based.merged_schedule import merged_schedule
from rmlib.bounds.segment_based.sblp import sblp
from rmlib.bounds.segment_based.sdcp import SdcpBound, sdcp
from rmlib.bounds.state_based.decomposition import decomposition
from rmlib.bounds.state_based.lagrangian import LagrangianBound, lagrangian
from rmlib.bounds.state_based.optimum import optimum
from rmlib.bounds.state_based.pairwise import pairwise
from rmlib.bounds.time_based.affine import affine
from rmlib.bounds.time_based.weak_affine import weak_affine

__all__ = [
    "Bound",
    "CdlpBound",
    "Estimate",
    "JointBound",
    "LagrangianBound",
    "PeriodBound",
    "SdcpBound",
    "affine",
    "cdlp",
    "decomposition",
    "joint_sdcp",
    "lagrangian",
    "merged_schedule",
    "optimum",
    "pairwise",
    "randomized",
    "sblp",
    "sdcp",
    "weak_affine",
]

__getattr__ = moved_from(__name__)
