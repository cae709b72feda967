"""What COVRGE hands to CARE3: the functions of the report's Table 3.4, by the fault's age."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass

from shared.curves import Curve
from shared.model.coverage import CoverageModel


@dataclass(frozen=True, eq=False)
class FaultFunctions:
    """One fault alone. The three densities account for all that stops being latent."""

    active: Curve
    """p1: latent and active."""
    benign: tuple[Curve, ...]
    """p2: latent and benign, one curve for each benign state. Empty for a permanent fault."""
    isolated: Curve
    """The density of the age at which its unit is taken out of service."""
    failed: Curve
    """The density of the age at which it loses the subsystem by itself."""
    vanished: Curve
    """The density of the age at which it ends, leaving its unit sound."""
    transient: bool
    """Whether it counts as a failed unit only once it is isolated."""
    error: float = 0.0
    """The estimated relative error of these curves' integrals."""


@dataclass(frozen=True, eq=False)
class PairFunctions:
    """A critical pair, formed while the old fault was benign, by the age of the new one."""

    persists: Curve
    """p: both are still latent, and they have not yet been active together."""
    fatal: Curve
    """q: the density of the age at which they are first active together."""
    error: float = 0.0


@dataclass(frozen=True, eq=False)
class CoverageFunctions:
    """Keyed by coverage_digest, so that functions can never be used for a changed model."""

    faults: Mapping[str, FaultFunctions]
    pairs: Mapping[tuple[str, str], tuple[PairFunctions, ...]]
    """(old, new) to one entry for each of the old model's benign curves."""
    warnings: tuple[str, ...] = ()


def coverage_digest(model: CoverageModel) -> str:
    """Identify a bound coverage model by its values."""
    text = json.dumps(model.model_dump(mode="json", exclude_none=True))
    return hashlib.sha256(text.encode()).hexdigest()[:16]
