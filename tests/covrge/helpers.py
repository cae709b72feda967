"""Coverage functions of a model given as a dictionary, and their integrals."""

import numpy as np

import covrge
from shared.binding import bind
from shared.coverage_functions import coverage_digest
from shared.model import Model

NODES, WEIGHTS = np.polynomial.legendre.leggauss(40)


def timeline_of(old, new=None, time=10):
    """Stage x with the model `old`, and y with `new`, whose faults are critical beside x's."""
    stages = {
        stage: {"units": 3, "rate": 1e-4, "coverage": model}
        for stage, model in (("x", "old"), ("y", "new"))
    }
    deck = {
        "mission": {"time": time},
        "stages": stages,
        "coverage": {"old": old, "new": old if new is None else new},
        "critical_pairs": [] if new is None else [{"latent": "x", "new": "y"}],
    }
    return bind(Model.model_validate(deck))


def fault_of(model):
    timeline = timeline_of(model)
    return covrge.solve_coverage(timeline).faults[coverage_digest(timeline.model.coverage["old"])]


def pairs_of(old, new):
    functions = covrge.solve_coverage(timeline_of(old, new))
    (pairs,) = functions.pairs.values()
    return pairs, functions.warnings


def integral(curve, weight=np.ones_like, until=np.inf):
    """Of weight(age) times the curve, with its point masses."""
    edges = np.unique(np.minimum(curve.edges, until))
    halves = np.diff(edges)[:, None] / 2
    ages = edges[:-1, None] + halves * (1 + NODES)
    masses = curve.masses * weight(curve.mass_ages) @ (curve.mass_ages <= until)
    return float((halves * WEIGHTS * weight(ages) * curve(ages)).sum() + masses)


def transform(curve, s):
    return integral(curve, lambda age: np.exp(-s * age), until=60 / s)
