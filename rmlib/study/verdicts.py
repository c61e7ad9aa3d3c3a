"""The kinds of cell, each with its rule for a match, and verdicts on a paper's claims."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rmlib.errors import InputError


@dataclass(frozen=True)
class Deterministic:
    """Matches within one unit of the last printed digit: some papers round, others truncate."""

    name = "deterministic"


@dataclass(frozen=True, eq=False)
class Sampled:
    """Matches within three standard errors of the difference, or within the print's rounding.

    Each standard error is a number, or a Series with the index of our table.
    """

    error: pd.Series | float
    published_error: pd.Series | float
    name = "sampled"

    def errors(self, cases: pd.Index) -> np.ndarray:
        """Two rows, ours and the paper's, with one column per case."""
        errors = np.array(
            [pd.Series(error, index=cases) for error in (self.error, self.published_error)], float
        )
        if not (np.isfinite(errors) & (errors >= 0)).all():
            raise InputError("A standard error is missing or negative. Give one for every case.")
        return errors


@dataclass(frozen=True)
class RandomInstance:
    """The paper's instance was never published, so no cell can match. Judge its claims."""

    name = "random instance"


@dataclass(frozen=True)
class RunTime:
    """Shown beside the print, with both machines named, and never judged."""

    published_machine: str
    unit: str = "s"
    name = "run time"


Kind = Deterministic | Sampled | RandomInstance | RunTime


@dataclass(frozen=True, eq=False)
class Claim:
    """A statement, and whether it holds: one truth value, or one per case."""

    statement: str
    holds: Any
    evidence: str = ""


def judge(*claims: Claim) -> pd.DataFrame:
    """The verdict on each claim (holds, holds in part, fails), with its evidence.

    >>> claim = study.Claim("Revenue rises with capacity", [True, True, False])
    >>> study.judge(claim)["verdict"].tolist()
    ['holds in part']
    """
    rows = []
    for claim in claims:
        holds = np.asarray(claim.holds)
        if holds.dtype != bool or not holds.size:
            raise InputError(
                f"{claim.statement!r} has no truth values. Give a comparison's result."
            )
        verdict = "holds" if holds.all() else "holds in part" if holds.any() else "fails"
        count = f"{holds.sum()} of {holds.size}" if holds.ndim else ""
        rows.append((claim.statement, verdict, "; ".join(filter(None, [count, claim.evidence]))))
    return pd.DataFrame(rows, columns=["claim", "verdict", "evidence"]).set_index("claim")
