"""SURE's expressions, rewritten in the deck's language."""

from carein.readers.sure.session import Session, Symbol, Text
from carein.readers.sure.tokens import NUMBER, WORD, Tokens
from shared.errors import suggest
from shared.limits import MAX_EXPRESSION_DEPTH

_OPERATORS = {"+": " + ", "-": " - ", "*": " * ", "/": " / ", "**": "^"}
_COMPARISONS = {"=": "==", "<>": "!=", "<": "<", ">": ">", "<=": "<=", ">=": ">="}
_CLOSERS = {"(": ")", "[": "]"}
_MOST_PARTS = 100_000


def _rounded(letter: str) -> str:
    return f"(floor(({letter}) + 0.5) if ({letter}) >= 0 else -floor(0.5 - ({letter})))"


_X, _Y = _rounded("X"), _rounded("Y")
_QUOTIENT = f"(floor({_X} / {_Y}) if {_X} * {_Y} >= 0 else -floor(-{_X} / {_Y}))"
_FUNCTIONS = {
    "EXP": "exp(X)",
    "LN": "log(X)",
    "SQRT": "sqrt(X)",
    "SIN": "sin(X)",
    "COS": "cos(X)",
    "GAM": "gamma(X)",
    "ABS": "max(X, -(X))",
    "FACT": "gamma((X) + 1)",
    "PERM": "falling(X, Y, 1)",
    "COMB": "(falling(X, Y, 1) / falling(Y, Y, 1) if (Y) >= 0 else 0)",
    "DIV": _QUOTIENT,
    "MOD": f"({_X} - {_Y} * {_QUOTIENT})",
    "CYC": f"({_X} - {_Y} * floor(({_X} - 1) / {_Y}))",
}
"""X and Y stand for the arguments. CYC counts from 1 to Y where MOD counts from 0."""


def read_expression(tokens: Tokens, session: Session, depth: int = 0) -> Text:
    """The two languages bind their operators alike, so only the grammar needs checking."""
    if depth > MAX_EXPRESSION_DEPTH:
        raise tokens.spot.error(f"brackets are nested deeper than {MAX_EXPRESSION_DEPTH}")
    parts: list[str | Symbol] = []
    while True:
        while tokens.next in ("+", "-"):
            parts += ["-"] * (tokens.take() == "-")
        parts += _operand(tokens, session, depth)
        if tokens.next not in _OPERATORS:
            return tuple(parts)
        parts.append(_OPERATORS[tokens.take()])


def read_condition(tokens: Tokens, session: Session) -> Text:
    left = read_expression(tokens, session)
    if tokens.next not in _COMPARISONS:
        raise tokens.unexpected("one of " + " ".join(_COMPARISONS))
    return (*left, f" {_COMPARISONS[tokens.take()]} ", *read_expression(tokens, session))


def _operand(tokens: Tokens, session: Session, depth: int) -> Text:
    word = tokens.next
    if word in _CLOSERS:
        tokens.take()
        inner = read_expression(tokens, session, depth + 1)
        tokens.expect(_CLOSERS[word])
        return ("(", *inner, ")")
    if word in _FUNCTIONS and tokens.after_next in _CLOSERS:
        return _call(tokens, session, depth)
    if NUMBER.fullmatch(word):
        return (tokens.take().lower().replace("d", "e"),)
    if word == "#":
        hint = "write the figure in, or join the runs with ORPROB"
        raise tokens.spot.error("the results of earlier runs (#) cannot be read", hint)
    if not WORD.fullmatch(word):
        raise tokens.unexpected("a number or a name")
    symbol = session.find(word)
    if symbol is None:
        hint = suggest(word, [*session.run.constants, *_FUNCTIONS])
        raise tokens.spot.error(f"{word} is not defined", hint or "define it before its use")
    tokens.take()
    symbol.used = True
    return (symbol,)


def _call(tokens: Tokens, session: Session, depth: int) -> Text:
    spot, template = tokens.spot, _FUNCTIONS[tokens.take()]
    closer = _CLOSERS[tokens.take()]
    arguments = {"X": read_expression(tokens, session, depth + 1)}
    if "Y" in template:
        tokens.expect(",")
        arguments["Y"] = read_expression(tokens, session, depth + 1)
    tokens.expect(closer)
    text = tuple(part for letter in template for part in arguments.get(letter, (letter,)))
    if len(text) > _MOST_PARTS:
        raise spot.error("these functions are nested too deeply", "name an inner one as a constant")
    return text
