"""The exact Markov chain of a scope's fault process, built from its stages."""

from care3.exact.solve import scope_process, solve_scope

__all__ = ["scope_process", "solve_scope"]
