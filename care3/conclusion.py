"""From the solved parts to the result that users see."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from care3.options import STEPPED_METHODS, Options
from care3.outcomes import Cause, Detail, Outcomes
from care3.result import Result
from shared.arrays import Floats
from shared.binding import Timeline
from shared.model import Model


def conclude(
    timeline: Timeline, times: Floats, solved: Mapping[str | None, Outcomes], options: Options
) -> Result:
    system, model = solved[None], timeline.model
    total, exhaustion, coverage, lower, upper = _curves(system, options)
    scale = float(total[-1]) / (sum(cause.probability for cause in system.causes) or 1.0)
    requirement = None if model.mission.requirement is None else float(model.mission.requirement)
    warnings = [
        *model.assumptions,
        *(text for part in solved.values() for text in part.warnings),
        *_of_recovery(model, solved),
        *_idle_options(model, solved, options),
    ]
    if requirement is not None and upper is not None and total[-1] <= requirement < upper[-1]:
        warnings.append("the upper bound is above the requirement, so it is not shown to be met")
    return Result(
        title=model.title,
        time=times,
        unreliability=total,
        exhaustion=exhaustion,
        coverage_failure=coverage,
        lower=lower,
        upper=upper,
        confidence=system.confidence,
        quantity="unavailability" if system.recovers else "unreliability",
        measures={**dict(_outcome_measures(model, solved)), **system.measures},
        requirement=requirement,
        method="; ".join(dict.fromkeys(part.method for part in solved.values() if part.method)),
        error=float(sum(part.error for part in solved.values())),
        warnings=tuple(dict.fromkeys(warnings)),
        causes=tuple(Cause(c.kind, c.name, c.probability * scale) for c in system.causes),
        details=_details(timeline, times, solved, options),
    )


def _curves(
    system: Outcomes, options: Options
) -> tuple[Floats, Floats | None, Floats | None, Floats | None, Floats | None]:
    """The answer, its exhaustion and coverage failure, and its lower and upper bounds."""
    total = found = np.clip(system.chance_of_loss(), 0, 1)
    exhaustion = coverage = lower = upper = None
    if system.best is not None and system.worst is not None:
        lower = np.clip(system.chance_of_loss(system.best), 0, found)
        upper = np.clip(system.chance_of_loss(system.worst), found, 1)
        if system.confidence is None and not options.trim:
            # Under `not`, a part's worst case is not the system's.
            total = np.where(upper > found * (1 + options.rtol), upper, found)
    if not system.recovers and options.classic is None:
        # RM4's bound may fall once it is loose, and a loss that has happened cannot be undone.
        total = np.maximum.accumulate(total)
    if system.has_split:
        statuses = [history[-1] for history in system.histories]
        kinds = [(s.lost and s.exhausted, s.lost and not s.exhausted) for s in statuses]
        exhaustion, coverage = np.clip(np.array(kinds, dtype=float).T @ system.probability, 0, 1)
        coverage = coverage + (total - found)
    return total, exhaustion, coverage, lower, None if upper is None else np.maximum(upper, total)


def _of_recovery(model: Model, solved: Mapping[str | None, Outcomes]) -> Iterator[str]:
    if not solved[None].recovers:
        return
    yield (
        "the system can be down and later up again, so this is the chance of being down at each "
        "time (unavailability), and not of having failed by then"
    )
    if model.critical_pairs and any(
        n and part.method.startswith("RM") for n, part in solved.items()
    ):
        yield (
            "RM4 bounds a subsystem's loss from above, which under this logic may make the answer "
            "too low; care3 check shows the gap"
        )


def _details(
    timeline: Timeline, times: Floats, solved: Mapping[str | None, Outcomes], options: Options
) -> tuple[Detail, ...]:
    """One table of each name, with the rows of every part."""
    merged: dict[str, Detail] = {}
    for name, part in solved.items():
        for detail in part.details:
            earlier = merged.get(detail.name)
            if earlier is None:
                merged[detail.name] = detail
            elif earlier.columns == detail.columns:
                merged[detail.name] = replace(earlier, rows=earlier.rows + detail.rows)
            else:
                own = f"{name or 'system'}.{detail.name}"
                merged[own] = replace(detail, name=own)
    if options.rates:
        from care3.chains import effective_rates

        return (*merged.values(), effective_rates(timeline, times, options))
    return tuple(merged.values())


def _outcome_measures(
    model: Model, solved: Mapping[str | None, Outcomes]
) -> Iterator[tuple[str, Floats]]:
    for name, part in solved.items():
        table = model.subsystems.get(name or "") or model.chains.get(name or "")
        for outcome in table.outcomes if table else ():
            rows = [history[-1].outcome == outcome for history in part.histories]
            yield f"{name}.{outcome}", part.probability[rows].sum(axis=0)


def _idle_options(
    model: Model, solved: Mapping[str | None, Outcomes], options: Options
) -> Iterator[str]:
    """Say so where an option had nothing to act on."""
    methods = [part.method for part in solved.values() if part.method]
    recursive = any(method.startswith("RM") for method in methods)
    chained = bool(model.chains or model.trees) or not all(m.startswith("RM") for m in methods)
    exact = bool(model.stages) and any("chain" in method for method in methods)
    simulated = options.method == "simulate" and bool(model.stages)
    for flag, given, applies in (
        (f"--method {options.method}", options.method in STEPPED_METHODS, recursive),
        ("--method simulate", options.method == "simulate", simulated),
        ("--form", options.form is not None, recursive),
        ("--algorithm", options.algorithm != "auto", recursive),
        ("--kernel", options.kernel != "perfect", recursive),
        ("--states", options.states, recursive or exact or bool(model.chains)),
        ("--classic", options.classic is not None, recursive),
        ("--truncate", options.truncate is not None, chained),
        ("--trim", options.trim, chained),
        ("--runs", options.runs is not None, simulated),
        ("--cut-sets", options.cut_sets > 0, bool(model.trees)),
        ("--without", bool(options.without), bool(model.trees) or exact),
    ):
        if given and not applies:
            yield f"{flag} has no effect here, since no part of this model is solved in that way"
