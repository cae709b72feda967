"""The states and moves that a coverage model's keys stand for. See shared.fault_process."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from enum import Enum
from itertools import product
from math import prod

from shared.distributions import AT_ONCE, Distribution, Exponential, distribution_of
from shared.errors import KeyPath, UnsupportedError
from shared.expressions import Number, complement
from shared.model.coverage import CoverageModel, Detector
from shared.model.values import Probability


class Exit(Enum):
    ISOLATED = "isolated"
    FAILED = "failed"
    VANISHED = "vanished"


EXITS = tuple(Exit)
State = str | Exit
Chances = Mapping[State, float]


@dataclass(frozen=True)
class Move:
    delay: Distribution
    targets: Chances
    keeps_clocks: bool = False


@dataclass(frozen=True)
class Graph:
    start: Chances
    moves: Mapping[State, tuple[Move, ...]]
    """For each latent state."""
    benign: frozenset[State]


def graph_of(model: CoverageModel, key: KeyPath) -> Graph:
    return _built_in(model, key) if model.states is None else _own(model)


def _own(model: CoverageModel) -> Graph:
    kinds = model.states or {}
    latent = [name for name, kind in kinds.items() if kind in ("active", "benign")]
    states: dict[str, State] = {n: n if n in latent else Exit(kind) for n, kind in kinds.items()}
    moves: dict[State, tuple[Move, ...]] = dict.fromkeys(latent, ())
    for step in model.transitions or ():
        shares = {step.to: 1.0} if isinstance(step.to, str) else step.to
        targets = _mixture((float(share), {states[name]: 1.0}) for name, share in shares.items())
        moves[step.source] += _move(distribution_of(step), targets)
    benign = frozenset(name for name in latent if kinds[name] == "benign")
    return Graph({model.start or "": 1.0}, moves, benign)


def _built_in(model: CoverageModel, key: KeyPath) -> Graph:
    moves: dict[State, tuple[Move, ...]] = {}
    benign: set[State] = set()
    start = []
    for chance, label, detectors in _detector_sets(model):
        if detectors or model.detectors is None or model.missed == "latent":
            states = _undetected_states(model, label, detectors, key)
            moves |= states
            benign |= {state for state in states if not str(state).startswith("active")}
            start.append((chance, _to(f"active{label}")))
        else:
            start.append((chance, _to(Exit.FAILED)))
    for state, attempt, then in (
        ("isolating", model.isolate, _to("recovering")),
        ("recovering", model.recover, _to(Exit.ISOLATED)),
    ):
        if attempt is None:
            moves[state] = _move(AT_ONCE, then)
        else:
            ends = _either(attempt.chance, then, _to(Exit.FAILED))
            moves[state] = _move(distribution_of(attempt), ends)
    return Graph(_mixture(start), moves, frozenset(benign))


def _detector_sets(model: CoverageModel) -> Iterator[tuple[float, str, list[Distribution | None]]]:
    """Each set of detectors that may be able to see a fault: its chance, a label, their delays."""
    if model.detectors is None:
        yield 1.0, "", [distribution_of(model.detect)]
        return

    def sight(name: str, detector: Detector) -> list[tuple[float, str | None]]:
        cases = ((float(detector.chance), name), (_miss(detector.chance), None))
        return [case for case in cases if case[0] > 0]

    delays = {name: distribution_of(detector) for name, detector in model.detectors.items()}
    for cases in product(*(sight(*entry) for entry in model.detectors.items())):
        able = [name for _, name in cases if name is not None]
        yield prod(chance for chance, _ in cases), f" {able}", [delays[name] for name in able]


def _undetected_states(
    model: CoverageModel, label: str, detectors: list[Distribution | None], key: KeyPath
) -> dict[State, tuple[Move, ...]]:
    active, benign = f"active{label}", f"benign{label}"
    active_error, benign_error, ended_error = (
        f"{kind} with an error{label}" for kind in ("active", "benign", "ended")
    )
    fade, recur, vanish = map(distribution_of, (model.benign, model.recur, model.vanish))
    judged = model.judged_permanent

    def detected(otherwise: State) -> Chances:
        if judged is None:
            return _to("isolating")
        chance = judged.active if otherwise == active else judged.benign
        return _either(chance, _to("isolating"), _to(otherwise))

    states: dict[State, tuple[Move, ...]] = {
        active: (
            *_move(
                distribution_of(model.errors.produce if model.errors else None), _to(active_error)
            ),
            *(move for delay in detectors for move in _move(delay, detected(active))),
            *_move(fade, _to(benign)),
            *_move(vanish, _to(Exit.VANISHED)),
        ),
        benign: _move(recur, _to(active)),
    }
    if model.errors is None or distribution_of(model.errors.produce) is None:
        return states
    resolve, caught = distribution_of(model.errors.resolve), model.errors.caught
    runs_on = not (_memoryless(resolve) or resolve == AT_ONCE)
    if runs_on and not all(map(_memoryless, (fade, recur, vanish))):
        raise UnsupportedError(
            "where resolve is not exponential, benign, recur and vanish must be",
            (*key, "errors", "resolve"),
            "give them as rates, or write the model with states and transitions",
        )

    def resolved(otherwise: State) -> tuple[Move, ...]:
        return _move(resolve, _either(caught, detected(otherwise), _to(Exit.FAILED)))

    return states | {
        active_error: (
            *resolved(active),
            *_move(fade, _to(benign_error), runs_on),
            *_move(vanish, _to(ended_error), runs_on),
        ),
        benign_error: (*resolved(benign), *_move(recur, _to(active_error), runs_on)),
        ended_error: resolved(Exit.VANISHED),
    }


def _memoryless(delay: Distribution | None) -> bool:
    return delay is None or isinstance(delay, Exponential)


def _move(delay: Distribution | None, to: Chances, keeps_clocks: bool = False) -> tuple[Move, ...]:
    return () if delay is None else (Move(delay, to, keeps_clocks),)


def _to(state: State) -> Chances:
    return {state: 1.0}


def _miss(chance: Probability) -> float:
    """1 - chance, in decimal, so that 0.999999999 leaves exactly 1e-9."""
    rest = complement(chance.node)
    assert isinstance(rest, Number)
    return rest.value


def _either(chance: Probability, then: Chances, otherwise: Chances) -> Chances:
    return _mixture(((float(chance), then), (_miss(chance), otherwise)))


def _mixture(parts: Iterable[tuple[float, Chances]]) -> Chances:
    mixed: dict[State, float] = {}
    for weight, chances in parts:
        for state, share in chances.items():
            mixed[state] = mixed.get(state, 0.0) + weight * share
    return {state: share for state, share in mixed.items() if share > 0}
