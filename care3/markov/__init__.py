"""Markov chains: the one explorer, the one transient solver, and the chains that decks write."""

from care3.markov.chain import Chain, Space
from care3.markov.details import long_run_details
from care3.markov.explorer import Reach, TooLargeError, explore
from care3.markov.hierarchy import effective_rates
from care3.markov.process import Kind, Moves, Process, States
from care3.markov.rules.solve import solve_chain
from care3.markov.solution import Solution, solve_process

__all__ = [
    "Chain",
    "Kind",
    "Moves",
    "Process",
    "Reach",
    "Solution",
    "Space",
    "States",
    "TooLargeError",
    "effective_rates",
    "explore",
    "long_run_details",
    "solve_chain",
    "solve_process",
]
