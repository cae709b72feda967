"""The chains that a deck writes as rules, their bounds, and effective rates between outcomes."""

from care3.chains.hierarchy import effective_rates
from care3.chains.solve import solve_chain

__all__ = ["effective_rates", "solve_chain"]
