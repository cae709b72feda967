"""The four groups as a deck's mission, stages and coverage models."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from carein.draft import Draft, Place
from carein.readers.namelist.cards import Findings
from carein.readers.namelist.keys import MAX_CATEGORIES
from carein.readers.namelist.variables import Variables
from shared.errors import KeyPath

_TIME_UNITS = {1: "h", 2: "min", 3: "s", 4: "ms"}
_UNIFORM = 2


def stage_name(number: int) -> str:
    return f"stage{number}"


@dataclass(frozen=True)
class StageFacts:
    """What the critical-pair rules need to know of a stage."""

    units: int
    in_use: tuple[int, ...]
    """NOP. Empty where all units are in use."""
    pairs_after: int
    """LC"""
    lasting: tuple[str, ...]
    """The faults that are not transient, as latent.X names them."""


class Translation:
    def __init__(self, variables: Variables, findings: Findings):
        self.variables, self.findings = variables, findings
        self.deck: dict[str, Any] = {"mission": {}, "stages": {}, "coverage": {}}
        self.places: dict[KeyPath, Place] = {}
        self.stages: dict[int, StageFacts] = {}
        self._room = MAX_CATEGORIES
        self._types = {n: self._coverage(n) for n in range(1, variables.whole("NFTYPS") + 1)}
        self._steps: dict[int, list[int]] = defaultdict(list)
        for step, stage in variables.indices("NOP"):
            self._steps[stage].append(step)
        for stage in range(1, variables.whole("NSTGES") + 1):
            self._add_stage(stage)
        self._add_mission()

    def assume(self, text: str) -> None:
        """An assumption is part of the deck, so that it outlives a conversion."""
        self.deck.setdefault("assumptions", []).append(text)

    def draft(self) -> Draft:
        if "assumptions" in self.deck:
            self.deck["assumptions"] = list(dict.fromkeys(self.deck["assumptions"]))
        return Draft(self.deck, self.places.get, warnings=self.findings.warnings)

    def _add_mission(self) -> None:
        length, base = self.variables.real("FT"), self.variables.whole("ITBASE")
        self.deck["mission"]["time"] = f"{length!r}".removesuffix(".0") + f" {_TIME_UNITS[base]}"
        self.places["mission",] = self.variables.place("FT")

    def _add_stage(self, number: int) -> None:
        variables, name = self.variables, stage_name(number)
        units, needed = variables.whole("N", number), variables.whole("M", number)
        if needed > units and variables.is_sound("N"):
            variables.refuse("M", (number,), f"is {needed}, but N({number}) is only {units}")
        stage: dict[str, Any] = {"units": units, "needed": needed}
        self.deck["stages"][name] = stage
        self.places["stages", name] = variables.place("N", number)
        if in_use := self._in_use(number, units):
            stage["active"] = in_use[0]
            self.places["stages", name, "active"] = variables.place("NOP", 1, number)
        lasting = self._add_categories(number, stage)
        self.stages[number] = StageFacts(units, in_use, variables.whole("LC", number), lasting)

    def _in_use(self, stage: int, units: int) -> tuple[int, ...]:
        counts: list[int] = []
        for step in self._steps[stage]:
            count = self.variables.whole("NOP", step, stage)
            if count == 0:
                continue
            if step != len(counts) + 1 or (counts and count >= counts[-1]):
                complaint = f"is {count}, but a stage's counts must descend from NOP(1,{stage})"
                self.variables.refuse("NOP", (step, stage), complaint)
            elif count > units and self.variables.is_sound("N"):
                complaint = f"is {count}, but N({stage}) is only {units}"
                self.variables.refuse("NOP", (step, stage), complaint)
            counts.append(count)
        leaves_no_spare = counts == list(range(units, units - len(counts), -1))
        return () if leaves_no_spare else tuple(counts)

    def _add_categories(self, number: int, stage: dict[str, Any]) -> tuple[str, ...]:
        name, count = stage_name(number), self.variables.whole("NFCATS", number)
        if count > self._room:
            if self.variables.is_sound("NFCATS"):
                complaint = f"takes the deck past the limit of {MAX_CATEGORIES:,} fault categories"
                self.variables.refuse("NFCATS", (number,), complaint)
            return ()
        self._room -= count
        lasting = []
        for category in range(1, count + 1):
            key: KeyPath = ("stages", name)
            table, label = stage, f"category{category}"
            if count > 1:
                key = (*key, "faults", label)
                table = stage.setdefault("faults", {}).setdefault(label, {})
            table |= self._hazard(category, number)
            table["coverage"] = self._use_type(category, number)
            for deck_key, source in (("rate", "RLM"), ("weibull", "OMG"), ("coverage", "JTYP")):
                self.places[*key, deck_key] = self.variables.place(source, category, number)
            if "vanish" not in self.deck["coverage"].get(table["coverage"], {}):
                lasting.append(f"{name}.{label}")
        return (name,) if len(lasting) == count else tuple(lasting)

    def _hazard(self, *index: int) -> dict[str, Any]:
        rate, shape = self.variables.real("RLM", *index), self.variables.real("OMG", *index)
        if shape == 1 or rate == 0:
            return {"rate": rate}
        self.assume("where OMG is not 1, a Weibull survival of exp(-(RLM t)^OMG) is assumed")
        return {"weibull": {"shape": shape, "scale": 1 / rate}}

    def _use_type(self, *index: int) -> str:
        """Only the fault types in use enter the deck, with their assumptions."""
        variables, count = self.variables, len(self._types)
        number = variables.whole("JTYP", *index)
        name = f"type{number}"
        if not variables.given("JTYP", *index) and count > 1 and variables.is_sound("JTYP"):
            variables.refuse("JTYP", index, "is missing", f"there are {count} fault types")
        if number > count:
            if variables.is_sound("NFTYPS"):
                variables.refuse("JTYP", index, f"is {number}, but NFTYPS is {count}")
        elif name not in self.deck["coverage"]:
            self.deck["coverage"][name] = self._types[number]
            self.places["coverage", name] = variables.place("DEL", number)
            self._remark_on_type(number, self._types[number])
        return name

    def _coverage(self, number: int) -> dict[str, Any]:
        """The fault model, without the keys that could change nothing."""
        fade, recur, caught, when_active, when_benign = (
            self.variables.real(name, number) for name in ("ALP", "BET", "C", "PA", "PB")
        )
        model = {"detect": self._delay("DEL", "IDELF", number)}
        if fade:
            model |= {"benign": fade, "recur": recur} if recur else {"vanish": fade}
        produce, resolve = self._delay("RHO", "IRHOF", number), self._delay("EPS", "IEPSF", number)
        if produce:
            model["errors"] = {"produce": produce, "resolve": resolve, "caught": caught}
        # Only an error can show a fault up while it is benign.
        if when_active != 1 or (fade and produce and when_benign != 1):
            model["judged_permanent"] = {"active": when_active, "benign": when_benign}
        return model

    def _delay(self, rate_key: str, kind_key: str, number: int) -> Any:
        rate, kind = self.variables.real(rate_key, number), self.variables.whole(kind_key, number)
        return {"uniform": [0, 2 / rate]} if kind == _UNIFORM and rate else rate

    def _remark_on_type(self, number: int, model: dict[str, Any]) -> None:
        errors = model.get("errors", {})
        delays = (model["detect"], errors.get("produce"), errors.get("resolve"))
        if any(isinstance(delay, dict) for delay in delays):
            self.assume(
                "a uniform delay (IDELF, IRHOF or IEPSF = 2) is assumed to run from 0 to 2 / rate"
            )
        if "vanish" in model:
            self.assume(
                f"fault type {number} has ALP above 0 and BET = 0, so it is taken for a transient: "
                "once it has turned benign undetected, its unit is sound again"
            )
        for name, is_odd, effect in (
            ("C", not errors and self.variables.real("C", number) < 1, "RHO is 0: no error arises"),
            ("RHO", errors and not errors["resolve"], "EPS is 0: no error is ever resolved"),
            ("BET", self.variables.real("BET", number) and "recur" not in model, "ALP is 0"),
        ):
            if is_odd:
                place = self.variables.place(name, number)
                self.findings.warn(place, f"{name}({number}) is given, but {effect}")
