"""How likely a fault-tolerant system is to fail."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from shared.errors import AccuracyError, Care3Error, InputError, StoreError, UnsupportedError
from shared.version import __version__

if TYPE_CHECKING:
    from care3.api import build, load, search, solve, sweep
    from care3.result import Result
    from shared.model import Model

__all__ = [
    "AccuracyError",
    "Care3Error",
    "InputError",
    "Model",
    "Result",
    "StoreError",
    "UnsupportedError",
    "__version__",
    "build",
    "load",
    "search",
    "solve",
    "sweep",
]

# Loaded on first use, so that `care3 --help` need not wait for numpy.
_HOMES = {"Model": "shared.model", "Result": "care3.result"}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module 'care3' has no attribute {name!r}")
        return getattr(import_module(_HOMES.get(name, "care3.api")), name)

    def __dir__() -> list[str]:
        return __all__
