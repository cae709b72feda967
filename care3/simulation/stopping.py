"""When a mission need not be followed further, and the scopes that cannot be simulated."""

from collections.abc import Mapping

import numpy as np

from care3.exact.judgement import Judgement
from care3.outcomes import Outcomes
from care3.scope import Scope
from care3.simulation.missions import Counts, Layout, Missions
from shared.arrays import Bools
from shared.errors import KeyPath, UnsupportedError


class Stopping:
    """A mission that is lost for good stops, and so keeps the counts that it was lost with."""

    def __init__(self, scope: Scope, children: Mapping[str, Outcomes]):
        self._scope = scope
        self._judgement = judgement = Judgement(scope, children)
        self._watched = judgement.reads_on or bool(judgement.outcomes and not judgement.freezes)
        """Whether the counts are still read after a loss."""
        self.recovers = not judgement.holds and bool(judgement.counts_fall or judgement.restarts)
        """Whether repair, a restart or isolation can bring it back."""
        self.holds = judgement.holds
        self._refuse_what_cannot_be_followed()

    def stops(self, layout: Layout, period: int, missions: Missions) -> Bools:
        judgement, counts = self._judgement, Counts(layout, missions)
        logic, key = judgement.periods[period], self._scope.regimes[period].fails_key
        if judgement.absorbing_outcomes:
            outcome = counts.value(logic.outcome, (*judgement.key, "outcomes"))
            return np.isin(outcome, judgement.absorbing_outcomes)
        stops = missions.uncovered & (not (self._watched or judgement.restarts))
        if judgement.holds and not self._watched and judgement.is_final(period):
            stops |= counts.value(logic.loss, key) != 0
        return stops

    def _refuse_what_cannot_be_followed(self) -> None:
        judgement, key = self._judgement, self._judgement.key
        phased = len(self._scope.regimes) > 1
        if phased and judgement.outcomes and (judgement.freezes or judgement.absorbing_outcomes):
            raise _refusal("absorbing outcomes in a phased mission", (*key, "outcomes"))
        if judgement.holds and judgement.counts_fall:
            subject = "a criterion on repaired or latent units"
            if self._watched:
                what = "outcomes" if judgement.outcomes else "measures"
                raise _refusal(f"{subject} together with {what} that read them", (*key, what))
            latent = (path[0] == "latent" for r in self._scope.regimes for path in r.fails.names)
            if phased and any(latent):
                raise _refusal("a criterion on latent faults in a phased mission", ("phases",))
            if not judgement.is_final(0):
                raise _refusal(f"{subject} that changes from phase to phase", (*key, "fails"))
        for regime in self._scope.regimes:
            for name, stage in regime.stages.items():
                linked = [stage, regime.stages[stage.depends_on]] if stage.depends_on else []
                if any(each.repair is not None for each in linked):
                    raise _refusal("repair with depends_on", ("stages", name, "depends_on"))


def _refusal(what: str, key: KeyPath) -> UnsupportedError:
    return UnsupportedError(f"the simulation does not treat {what}", key, "use --method exact")
