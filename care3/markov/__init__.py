"""Markov processes: the one explorer and the one transient solver."""

from care3.markov.chain import Chain, Space
from care3.markov.details import long_run_details
from care3.markov.explorer import Reach, TooLargeError, explore
from care3.markov.process import Kind, Moves, Process, States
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
    "explore",
    "long_run_details",
    "solve_process",
]
