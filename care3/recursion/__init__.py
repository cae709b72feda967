"""RM1 to RM4, state by state and in factored form."""

from care3.recursion.driver import solve_scope

__all__ = ["solve_scope"]
