"""The example decks, in a checkout or in an installed package."""

from itertools import takewhile
from pathlib import Path

from shared.errors import InputError, suggest

_PACKAGE = Path(__file__).parent
_IN_CHECKOUT = (_PACKAGE.parent / "pyproject.toml").exists() and not (
    _PACKAGE / "fixtures"
).exists()
FIXTURES = (_PACKAGE.parent if _IN_CHECKOUT else _PACKAGE) / "fixtures"


def example_decks() -> dict[str, Path]:
    return {path.stem: path for path in sorted(FIXTURES.glob("*.toml"), key=lambda p: p.stem)}


def example_deck(name: str) -> Path:
    decks = example_decks()
    path = decks.get(name.removesuffix(".toml"))
    if path is None:
        hint = suggest(name, decks) or "care3 example lists them"
        raise InputError(f"there is no example {name}", hint=hint)
    return path


def summary(deck: Path) -> str:
    """The first sentence of the comment that the deck starts with."""
    lines = takewhile(lambda line: line.startswith("#"), deck.read_text("utf-8").splitlines())
    return " ".join(line.lstrip("# ") for line in lines).split(". ")[0].rstrip(". ")


def companions(deck: Path) -> list[Path]:
    """The data files that the deck names."""
    text = deck.read_text("utf-8")
    files = (path for path in FIXTURES.rglob("*") if path.is_file())
    return [path for path in files if f'"{path.relative_to(FIXTURES).as_posix()}"' in text]
