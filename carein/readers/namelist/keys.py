"""The keys of each group: their types, shapes, ranges and defaults."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from shared.errors import InputError
from shared.limits import MAX_MAGNITUDE, MAX_RATE, MAX_STAGES, MAX_UNITS

MAX_FAULT_TYPES = 1_000
MAX_CATEGORIES = 10_000
"""In all the stages of a deck."""
MAX_ELEMENTS = 500_000
"""In all the arrays of a deck."""

_REAL = re.compile(
    r"([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?:[EDQ]([-+]?[0-9]{1,9})|([-+][0-9]{1,9}))?"
)
_LOGICAL = re.compile(r"\.?(?:(T)(?:RUE)?|F(?:ALSE)?)\.?")


@dataclass(frozen=True)
class Key:
    kind: Literal["whole", "real", "logical"]
    axes: tuple[str, ...] = ()
    """What each subscript counts."""
    default: float | None = None
    least: float = 0
    most: float = MAX_MAGNITUDE
    steers: bool = False
    """Whether it only steers the 1985 program's printing or numerics."""

    def value_of(self, text: str) -> float:
        """Read a FORTRAN constant. True is 1."""
        if self.kind == "logical":
            if match := _LOGICAL.fullmatch(text.upper()):
                return float(bool(match[1]))
            raise InputError(f"takes T or F, not {text}")
        match = _REAL.fullmatch(text.upper())
        if match is None:
            raise InputError(f"takes a number, not {text}")
        exact = Decimal(f"{match[1]}e{match[2] or match[3] or 0}")
        value = float(exact)
        if math.isinf(value) or (exact and abs(value) < 1 / MAX_MAGNITUDE):
            raise InputError(f"is {text}, which is too large or too small to hold")
        if self.kind == "whole" and not value.is_integer():
            raise InputError(f"takes a whole number, not {text}")
        return value

    def range_complaint(self, value: float) -> str | None:
        if value < self.least:
            return f"must be at least {self.least:g}, not {value:.15g}"
        return f"can be at most {self.most:g}, not {value:.15g}" if value > self.most else None


_BY_TYPE, _BY_STAGE, _BY_CATEGORY = ("fault type",), ("stage",), ("category", "stage")
_RATE = Key("real", _BY_TYPE, 0, most=MAX_RATE)
_DISTRIBUTION = Key("whole", _BY_TYPE, 1, 1, 2)
_STEERING_NUMBER = Key("real", steers=True)
_STEERING_FLAG = Key("logical", steers=True)

GROUPS = {
    "FLTTYP": {
        "NFTYPS": Key("whole", (), 1, 1, MAX_FAULT_TYPES),
        **dict.fromkeys(("ALP", "BET", "RHO", "EPS"), _RATE),
        "DEL": Key("real", _BY_TYPE, 3600, most=MAX_RATE),
        "PA": Key("real", _BY_TYPE, 1, most=1),
        "PB": Key("real", _BY_TYPE, 0, most=1),
        "C": Key("real", _BY_TYPE, 1, most=1),
        **dict.fromkeys(("IDELF", "IRHOF", "IEPSF"), _DISTRIBUTION),
        **dict.fromkeys(("MARKOV", "DBLDF", "TRUNC", "IAXSCV"), _STEERING_NUMBER),
        **dict.fromkeys(("LGTMST", "CVPRNT", "CVPLOT"), _STEERING_FLAG),
    },
    "STAGES": {
        "NSTGES": Key("whole", (), 1, 1, MAX_STAGES),
        **dict.fromkeys(("N", "M"), Key("whole", _BY_STAGE, None, 1, MAX_UNITS)),
        "LC": Key("whole", _BY_STAGE, 0, most=MAX_UNITS),
        "NOP": Key("whole", ("step", "stage"), 0, most=MAX_UNITS),
        **dict.fromkeys(("IRLPCD", "IAXSRL"), _STEERING_NUMBER),
        "RLPLOT": _STEERING_FLAG,
    },
    "FLTCAT": {
        "NFCATS": Key("whole", _BY_STAGE, 1, 1, MAX_CATEGORIES),
        "JTYP": Key("whole", _BY_CATEGORY, 1, 1, MAX_FAULT_TYPES),
        "RLM": Key("real", _BY_CATEGORY, 1e-4, most=MAX_RATE),
        "OMG": Key("real", _BY_CATEGORY, 1, 1 / MAX_MAGNITUDE),
    },
    "RNTIME": {
        "FT": Key("real"),
        "ITBASE": Key("whole", (), 1, 1, 4),
        **dict.fromkeys(("SYSFLG", "CPLFLG"), Key("logical", (), 0)),
        **dict.fromkeys(("NSTEPS", "PSTRNC", "QPTRNC", "NPSBRN"), _STEERING_NUMBER),
        "CKDATA": _STEERING_FLAG,
    },
}
KEYS = {name: key for keys in GROUPS.values() for name, key in keys.items()}
GROUP_OF = {name: group for group, keys in GROUPS.items() for name in keys}
