"""One table laid over another: what it names changes, and the rest stays."""

from typing import Any

from shared.errors import KeyPath
from shared.model.coverage import Delay
from shared.model.stages import Category
from shared.model.uncertainty import Uncertainty

_HAZARDS = frozenset({"rate", "weibull", "hazard"})
_DELAYS = frozenset(Delay.model_fields)


def merge_tables(old: dict[str, Any], new: dict[str, Any], key: KeyPath) -> dict[str, Any]:
    """Tables merge, and lists and values replace. A key displaces its alternatives."""
    displaced = _displaced(set(new), key)
    merged = {name: value for name, value in old.items() if name in new or name not in displaced}
    for name, value in new.items():
        both_tables = isinstance(value, dict) and isinstance(merged.get(name), dict)
        merged[name] = merge_tables(merged[name], value, (*key, name)) if both_tables else value
    return merged


def _displaced(given: set[str], key: KeyPath) -> set[str]:
    groups: list[frozenset[str]] = []
    match key:
        case ("stages", _) if "faults" in given:
            return set(Category.model_fields)
        case ("stages", _) | ("stages", _, "faults", _):
            groups = [_HAZARDS]
        case ("trees", _, "events", _):
            groups = [frozenset({"rate", "weibull", "probability"})]
        case ("trees", _, "gates", _) if "type" in given:
            return {"k", "strict"}
        case ("uncertainty", _):
            groups = [frozenset(Uncertainty.model_fields)]
        case ("coverage", _):
            groups = [frozenset({"detect", "detectors"})]
        case ("coverage", _, "detectors" | "errors", _):
            groups = [_DELAYS]
        case ("coverage", _, table) if table not in ("detectors", "states"):
            groups = [_DELAYS]
    return {name for group in groups if group & given for name in group}
