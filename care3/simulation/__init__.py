"""Rare-event simulation of the fault process itself. It shares no numerics with RM4 or COVRGE."""

from care3.simulation.solver import solve_scope

__all__ = ["solve_scope"]
