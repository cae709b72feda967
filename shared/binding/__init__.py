"""From a model as written to one whose values are numbers, phase by phase."""

from shared.binding.timeline import Period, Timeline, bind

__all__ = ["Period", "Timeline", "bind"]
