"""The spread of the answer where parameters have distributions."""

import math
from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral

import numpy as np
from scipy import special, stats

from care3 import pipeline
from care3.result import Result
from care3.studies.axes import MAX_SWEEP_POINTS
from care3.studies.crew import Crew
from care3.studies.findings import Spread
from care3.studies.points import PointTable, where_text
from care3.studies.sweep import point_work
from care3.studies.variants import Changes, Variants, with_unit
from shared.arrays import Floats
from shared.errors import InputError
from shared.model.uncertainty import Uncertainty
from shared.model.values import Value

DEFAULT_SAMPLES = 1024
PERCENTILES = (5, 25, 50, 75, 95)
SEQUENCES = 8
"""Independently scrambled Sobol' sequences. Their means differ by the sampling error."""
_ROUGH_MEAN = 0.05


def with_uncertainty(run: pipeline.Run, result: Result, samples: int | None, crew: Crew) -> Result:
    count = DEFAULT_SAMPLES if samples is None else samples
    if not (isinstance(count, Integral) and SEQUENCES <= count <= MAX_SWEEP_POINTS):
        message = f"must be a whole number from {SEQUENCES} to {MAX_SWEEP_POINTS:,}"
        raise InputError(message, ("--samples",))
    model, seed = run.timeline.model, run.request.options.seed
    laws = {n: law for n, law in sorted(model.uncertainty.items()) if n not in run.request.settings}
    if not laws:
        hint = "add [uncertainty], as in lam = { lognormal = { error_factor = 3 } }"
        raise InputError("no parameter is uncertain", ("--uncertainty",), hint)
    chances = _uniform_samples(count, len(laws), seed)
    drawn = {
        name: quantiles(name, law, model.parameters[name], column)
        for (name, law), column in zip(laws.items(), chances.T, strict=True)
    }
    powers = {name: _power(law, model.parameters[name]) for name, law in laws.items()}

    def changes_at(index: int) -> Changes:
        return tuple(
            (("parameters", n), with_unit(float(drawn[n][index]), powers[n])) for n in laws
        )

    table = PointTable(count, lambda i: where_text({n: float(v[i]) for n, v in drawn.items()}))
    work = point_work(Variants.of(run.model, run.request), "samples", count, changes_at)
    crew.do(work, table.add)
    sampled = table.result(model.title, drawn)
    spread = _spread(sampled, drawn, seed)
    warnings = [w for w in sampled.warnings if not any(t.endswith(w) for t in result.warnings)]
    warnings += [
        f"--set fixes {n}, so it is not sampled" for n in model.uncertainty if n not in laws
    ]
    if sampled.failures:
        warnings.append(
            f"{len(sampled.failures)} of {count} samples could not be solved: the mean and the "
            "percentiles leave them out, and they count as missing the requirement"
        )
    if spread.mean_error > _ROUGH_MEAN * spread.mean:
        share = 100 * spread.mean_error / spread.mean
        warnings.append(f"sampling leaves {share:.0f} % of error in the mean; raise --samples")
    warned = (*result.warnings, *warnings)
    return replace(result, uncertainty=spread, failures=sampled.failures, warnings=warned)


def _uniform_samples(count: int, dimensions: int, seed: int) -> Floats:
    """[sample, parameter]. The sequences take turns, so more samples only add to the end."""
    power = math.ceil(math.log2(-(-count // SEQUENCES)))
    streams = np.random.default_rng(seed).spawn(SEQUENCES)
    sequences = [stats.qmc.Sobol(dimensions, seed=stream).random_base2(power) for stream in streams]
    # The middle of a 30-bit cell is never 0, whose normal quantile is infinite.
    return np.stack(sequences, axis=1).reshape(-1, dimensions)[:count] + 2.0**-31


def quantiles(name: str, law: Uncertainty, nominal: Value, chances: Floats) -> Floats:
    if law.lognormal is not None:
        sigma = math.log(float(law.lognormal.error_factor)) / float(special.ndtri(0.95))
        median = float(law.lognormal.median or nominal)
        if law.lognormal.mean is not None:
            median = float(law.lognormal.mean) * math.exp(-(sigma**2) / 2)
        if median <= 0:
            message = f"a lognormal needs a median above 0, and {name} is {median:g}"
            raise InputError(message, ("uncertainty", name))
        return np.asarray(median * np.exp(sigma * special.ndtri(chances)))
    low, high = map(float, _values(law))
    if law.loguniform is not None:
        return np.asarray(low * np.exp(chances * (math.log(high) - math.log(low))))
    if law.beta is not None:
        chances = special.betaincinv(float(law.beta.alpha), float(law.beta.beta), chances)
    return low + (high - low) * chances


def _values(law: Uncertainty) -> tuple[Value, ...]:
    """Those that have the parameter's unit."""
    if law.lognormal is not None:
        return tuple(v for v in (law.lognormal.median, law.lognormal.mean) if v is not None)
    return law.beta.range if law.beta is not None else law.uniform or law.loguniform or ()


def _power(law: Uncertainty, nominal: Value) -> float:
    powers = (value.node.dimension.power for value in (*_values(law), nominal))
    return next((power for power in powers if power), 0.0)


def _spread(sampled: Result, drawn: Mapping[str, Floats], seed: int) -> Spread:
    values, met = sampled.unreliability, sampled.points_met
    solved = ~np.isnan(values)
    sequence = (np.arange(len(values)) % SEQUENCES)[solved]
    means = np.array([values[solved][sequence == each].mean() for each in np.unique(sequence)])
    mean = float(values[solved].mean())
    # Squares of tiny probabilities would underflow.
    scatter = mean * np.std(means / (mean or 1), ddof=1) if len(means) > 1 else math.nan
    levels = np.percentile(values[solved], PERCENTILES, method="hazen").tolist()
    return Spread(
        seed,
        drawn,
        values,
        mean,
        float(scatter / math.sqrt(len(means))),
        dict(zip(PERCENTILES, levels, strict=True)),
        None if met is None else float(met.mean()),
        {name: _rank_correlation(drawn[name][solved], values[solved]) for name in drawn},
    )


def _rank_correlation(first: Floats, second: Floats) -> float:
    if not (np.ptp(first) and np.ptp(second)):
        return math.nan
    return float(stats.spearmanr(first, second).statistic)
