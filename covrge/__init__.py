"""COVRGE: coverage models in, coverage functions out."""

from covrge.solver import coverage_warnings, required_functions, solve_coverage
from covrge.summary import summarise
from covrge.updating import update_store

__all__ = ["coverage_warnings", "required_functions", "solve_coverage", "summarise", "update_store"]
