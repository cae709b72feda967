"""COVRGE: coverage models in, coverage functions out."""

from covrge.solver import solve_coverage

__all__ = ["solve_coverage"]
