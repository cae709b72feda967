"""What a reviewer should know of an RM4 result: warnings, and the table of states."""

from collections.abc import Iterator

import numpy as np

from care3.outcomes import Detail
from care3.recursion.evaluation import Evaluation, joint_chances
from care3.recursion.latency import has_binomial_latency
from care3.recursion.problem import Problem

LOOSE_ABOVE = 0.01


def approximations(problem: Problem, evaluation: Evaluation) -> Iterator[str]:
    """Whatever RM4 approximates here, beyond what it always does."""
    snapshot, stages = evaluation.snapshot, evaluation.on_grid.stages
    if snapshot.latent.any() and (snapshot.latent + snapshot.uncovered).max() > LOOSE_ABOVE:
        yield (
            f"coverage failure in {problem.scope.label} is above 1 %, where RM4 is only an upper "
            "bound and may be far too high; use --method exact"
        )
    yield from dict.fromkeys(problem.rules.warnings)
    for category in problem.categories:
        if category.acts_late and not category.states.is_hot:
            yield (
                f"{category.label}: with dormancy, RM4 takes a transient's detection or a delayed "
                "failure as a hazard of the current state, which is right only while latencies "
                "are short beside the mission; care3 check shows the gap"
            )
        elif category.states.past[~category.states.final].any() and any(
            not functions.failed.is_zero for functions in category.functions.values()
        ):
            yield (
                f"{category.label}: a fault that is latent as a phase ends and fatal after it may "
                "count twice, so RM4 is high by the order of latency / mission"
            )
    for position in sorted(problem.rules.patterned):
        stage = stages[position]
        if any(c.can_be_latent for c in stage.categories) and not has_binomial_latency(stage):
            yield (
                f"{stage.states.name}: with dormancy, phases or coverage by count, RM4 has the "
                "exact mean number of latent faults but takes their spread as binomial, so Form 2R "
                "and rules that are not linear in it may come out too low or too high; "
                "care3 check shows the gap"
            )
    if problem.is_coupled and problem.has_latent_terms:
        yield (
            "a preset depends on another stage, and RM4 ignores what that says of the ages of "
            "latent faults; care3 check shows the gap"
        )


def state_table(problem: Problem, evaluation: Evaluation) -> tuple[Detail, ...]:
    """P*, P and Q of each listed state at the end of the mission, in the report's order."""
    if evaluation.recursion is None or evaluation.failed is None:
        return ()
    states = evaluation.recursion.states
    own = [part.probability for part in evaluation.snapshot.parts[: len(problem.stages)]]
    counts = [s.failed[column] for s, column in zip(problem.stages, states.local.T, strict=True)]
    keys, row_of = np.unique(np.c_[states.sets, *counts[::-1]], axis=0, return_inverse=True)
    perfect = np.bincount(row_of.ravel(), joint_chances(states, own)[:, -1]).tolist()
    failed = np.clip(np.bincount(row_of.ravel(), evaluation.failed), 0, perfect).tolist()
    rows = tuple(
        (key[0], *key[:0:-1], whole, whole - lost, lost)
        for key, whole, lost in zip(keys.tolist(), perfect, failed, strict=True)
    )
    columns = ("set", *(f"failed.{states.name}" for states in problem.stages), "P*", "P", "Q")
    name = "states" if problem.scope.name is None else f"{problem.scope.name}.states"
    return (Detail(name, f"States of {problem.scope.label} at the end", columns, rows),)
