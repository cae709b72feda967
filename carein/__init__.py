"""CAREIN: text or answers in, a checked model out."""

from carein.builder import Checked
from carein.loading import build, load

__all__ = ["Checked", "build", "load"]
