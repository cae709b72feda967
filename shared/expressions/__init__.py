"""The one expression language: parse text, fold its constants, evaluate it over arrays."""

from shared.expressions.evaluation import evaluate
from shared.expressions.folding import apply, complement, substitute
from shared.expressions.nodes import Call, Name, Node, Number, Path, number, quote, same
from shared.expressions.parser import parse

__all__ = [
    "Call",
    "Name",
    "Node",
    "Number",
    "Path",
    "apply",
    "complement",
    "evaluate",
    "number",
    "parse",
    "quote",
    "same",
    "substitute",
]
