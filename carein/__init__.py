"""CAREIN: text or answers in, a checked model out."""
