"""A result as JSON or CSV."""

import csv
import io
import json
import math

import numpy as np

from care3.result import CURVES, Result
from shared.arrays import Floats

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def json_text(result: Result) -> str:
    return json.dumps(result.to_dict(), allow_nan=False, indent=1)


def curves_of(result: Result) -> list[tuple[str, Floats]]:
    """The curves that the result has, and then its measures."""
    curves = [(name, getattr(result, name)) for name in CURVES]
    taken = {"time", *CURVES, *(result.sweep or ())}
    measures = [(f"measures.{n}" if n in taken else n, c) for n, c in result.measures.items()]
    return [(name, curve) for name, curve in curves if curve is not None] + measures


def csv_text(result: Result) -> str:
    """One row for each time, in hours, or for each point of a sweep. Every digit is kept."""
    columns = [*(result.sweep or {}).items(), ("time", result.time), *curves_of(result)]
    if result.sweep and np.array_equal(result.sweep.get("time", ()), result.time):
        del columns[len(result.sweep)]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(spreadsheet_text(name) for name, _ in columns)
    for row in zip(*(values.tolist() for _, values in columns), strict=True):
        writer.writerow("" if math.isnan(value) else value for value in row)
    return text.getvalue()


def spreadsheet_text(text: str) -> str:
    """Keep a spreadsheet from taking a user's name for a formula."""
    return f"'{text}" if text.lstrip(" ").startswith(_FORMULA_STARTS) else text
