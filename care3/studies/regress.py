"""Regression runs: every deck in a folder against its stored reference."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from care3 import pipeline
from care3.studies.batches import Unsolved
from care3.studies.crew import Crew, Work
from care3.studies.regress_folder import coverage_file_of, survey
from care3.studies.regress_references import (
    SUFFIX,
    Move,
    Reference,
    moves,
    read_reference,
    write_reference,
)
from shared.errors import AccuracyError, Care3Error, InputError, Problem

Status = Literal["unchanged", "moved", "new", "orphaned", "error"]

REFERENCES = "references"
_MISSED = 1


@dataclass(frozen=True, kw_only=True)
class Plan:
    folder: Path
    references: Path
    request: pipeline.Request
    """Its time serves only the decks that have none."""
    rtol: float = 1e-6
    update: bool = False
    recursive: bool = False

    def reference_of(self, name: str) -> Path:
        return self.references / f"{name}{SUFFIX}"


@dataclass(frozen=True)
class Case:
    name: str
    status: Status
    answer: Reference | None = None
    moves: tuple[Move, ...] = ()
    problems: tuple[Problem, ...] = ()
    error_status: int = 0
    warnings: tuple[str, ...] = ()
    seconds: float = 0.0


@dataclass(frozen=True)
class Regression:
    plan: Plan
    cases: tuple[Case, ...]
    passed_over: dict[str, str]

    def fails(self, case: Case) -> bool:
        """Whether a comparison is missed. An update settles them all."""
        return case.status not in ("unchanged", "error") and not self.plan.update

    @property
    def exit_status(self) -> int:
        """Bad input comes before accuracy out of reach, and that before a missed comparison."""
        found = {_MISSED if self.fails(case) else case.error_status for case in self.cases}
        order = (InputError.exit_status, AccuracyError.exit_status, _MISSED)
        return next((status for status in order if status in found), 0)


@dataclass(frozen=True)
class _Deck:
    name: str
    path: Path


def regress(plan: Plan, crew: Crew) -> Regression:
    if not 0 <= plan.rtol < 1:
        raise InputError(f"must be at least 0 and below 1, not {plan.rtol:g}", ("--rtol",))
    folder = survey(plan.folder, plan.references, plan.recursive)
    decks, passed_over = [], dict(folder.passed_over)
    for name, path in folder.decks.items():
        # A tree that a deck includes often has no time, and one of several files is no model.
        is_part = path.is_file() and path.resolve() in folder.included
        if is_part and not plan.reference_of(name).exists():
            passed_over[name] = "included by a deck"
        else:
            decks.append(_Deck(name, path))
    if not decks:
        hint = "" if plan.recursive else "for those in its subfolders, add --recursive"
        raise InputError([Problem("there is no deck here", hint=hint, file=str(plan.folder))])
    answers = crew.gather(Work("decks", len(decks), decks.__getitem__, _Judge(plan)))
    cases = [_as_case(deck, answer) for deck, answer in zip(decks, answers, strict=True)]
    cases += [Case(name, "orphaned") for name in _orphans(plan, set(folder.decks))]
    if plan.update:
        cases = [_recorded(case, plan) for case in cases]
    return Regression(plan, tuple(cases), dict(sorted(passed_over.items())))


@dataclass(frozen=True)
class _Judge:
    plan: Plan

    def __call__(self, deck: _Deck) -> Case:
        start = time.perf_counter()
        try:
            case = self._judged(deck)
        except Care3Error as error:
            problems = tuple(replace(p, file=p.file or str(deck.path)) for p in error.problems)
            case = Case(deck.name, "error", problems=problems, error_status=error.exit_status)
        return replace(case, seconds=time.perf_counter() - start)

    def _judged(self, deck: _Deck) -> Case:
        old = self._reference(deck.name)
        request, coverage = replace(self.plan.request, time=None), coverage_file_of(deck.path)
        checked = pipeline.read([deck.path], request, coverage)
        if not checked.has_time:
            given = self.plan.request.time
            request = replace(request, time=old.given_time if old and given is None else given)
            checked = pipeline.read([deck.path], request, coverage)
        result = pipeline.run(checked, request).result
        new = Reference.of(result, request.time)
        found = () if old is None else tuple(moves(old, new, self.plan.rtol))
        status: Status = "new" if old is None else "moved" if found else "unchanged"
        return Case(deck.name, status, new, found, warnings=result.warnings)

    def _reference(self, name: str) -> Reference | None:
        try:
            return read_reference(self.plan.reference_of(name))
        except InputError:
            if self.plan.update:
                return None
            raise


def _as_case(deck: _Deck, answer: Case | Unsolved) -> Case:
    if isinstance(answer, Case):
        return answer
    problem = Problem(answer.message, file=str(deck.path))
    return Case(deck.name, "error", problems=(problem,), error_status=answer.status)


def _orphans(plan: Plan, decks: set[str]) -> Iterator[str]:
    """References whose deck has gone. Only our own files count, for an update removes them."""
    for path in sorted(plan.references.glob(f"{'**/' * plan.recursive}*{SUFFIX}")):
        name = path.relative_to(plan.references).as_posix().removesuffix(SUFFIX)
        try:
            if name not in decks and read_reference(path) is not None:
                yield name
        except InputError:
            continue


def _recorded(case: Case, plan: Plan) -> Case:
    path = plan.reference_of(case.name)
    try:
        if case.answer is not None:
            write_reference(path, case.answer)
        elif case.status == "orphaned":
            path.unlink()
    except OSError as error:
        problem = Problem(f"cannot update this reference: {error.strerror}", file=str(path))
        return replace(
            case, status="error", problems=(problem,), error_status=InputError.exit_status
        )
    return case
