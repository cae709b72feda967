"""The one transient solver. Small probabilities keep their digits, and stiffness costs nothing."""

from care3.markov.transient.mission import Transient, Watch, observe_space, solve_space

__all__ = ["Transient", "Watch", "observe_space", "solve_space"]
