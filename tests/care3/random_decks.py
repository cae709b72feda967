"""Small seeded decks, built up one feature at a time.

Where faults are rare beside recovery, RM4's own approximations are near 1e-5, and a term that is
wrong or missing shows. In a brief mission latent faults never settle; in a long one many units
fail. In a harsh one several faults are latent at once, and RM4 is only a bound.
"""

import random
from itertools import combinations_with_replacement

MISSIONS = {"brief": (2.0, 1e-6), "long": (1e5, 1e-6), "harsh": (10.0, 1e-2)}


class Builder:
    def __init__(self, seed, mission):
        self.pick = random.Random(seed)
        self.time, self.lam = MISSIONS[mission]
        self.deck = {
            "parameters": {"lam": self.lam, "delta": 1.5, "least": 1},
            "mission": {"time": self.time, "points": 2},
            "stages": {
                "a": {"units": 4, "needed": "least", "rate": "lam", "coverage": "first"},
                "b": {
                    "units": 4,
                    "needed": self.pick.randint(1, 2),
                    "rate": 2 * self.lam,
                    "coverage": "second",
                },
            },
            "coverage": {"first": {"detect": "delta"}, "second": {"detect": self.rate()}},
            "critical_pairs": [
                {"stages": list(pair), "chance": self.pick.choice([1, 0.5, 0.2])}
                for pair in combinations_with_replacement("ab", 2)
            ],
        }
        self.a, self.b = self.deck["stages"].values()

    def rate(self):
        return round(self.pick.uniform(0.5, 4), 2)

    def model(self):
        return self.deck["coverage"][self.pick.choice(["first", "second"])]

    def intermittent(self):
        self.model().update(benign=self.rate(), recur=self.rate())

    def transient(self):
        self.model().update(vanish=self.rate())

    def errors(self):
        caught = self.pick.choice([0.9, 1 - 1e-5])
        self.model().update(
            errors={"produce": self.rate(), "resolve": self.rate(), "caught": caught}
        )

    def recovery(self):
        model = self.model()
        model.update(isolate={"rate": self.rate(), "chance": 1 - 1e-5})
        model.update(judged_permanent={"active": 0.7})

    def weibull(self):
        shape = self.pick.choice([0.7, 1.5, 3])
        scale = self.time / (self.time * self.lam) ** (1 / shape)
        self.b.pop("rate", None)
        self.b.pop("hazard", None)
        self.b["weibull"] = {"shape": shape, "scale": scale}

    def table(self):
        rows = [[0, self.lam], [0.3 * self.time, 4 * self.lam], [self.time, 0]]
        self.b.pop("rate", None)
        self.b.pop("weibull", None)
        self.b["hazard"] = {"table": rows, "interpolation": self.pick.choice(["linear", "step"])}

    def dormancy(self):
        for stage in (self.a, self.b):
            stage.update(active=self.pick.randint(2, 3), dormancy=self.pick.choice([0, 0.3]))

    def categories(self):
        own = {key: self.a.pop(key) for key in ("rate", "coverage")}
        other = {"rate": self.lam / 2, "coverage": self.pick.choice(["second", 1, 1 - 1e-5])}
        self.a["faults"] = {"x": own, "y": other}

    def fatal_after(self):
        self.a.get("faults", {}).get("y", self.a)["fatal_after"] = self.pick.randint(2, 3)

    def presets(self):
        choices = [
            0.9,
            1 - 1e-5,
            [1, 0.99, 0.8],
            "1 - 0.05 * failed.a",
            "1 - 0.5 * min(latent.a, 1)",
        ]
        self.b["coverage"] = self.pick.choice(choices)

    def groups(self):
        self.deck["critical_pairs"][0] = {"stages": ["a", "a"], "group_size": 2}

    def general_b(self):
        self.deck["critical_pairs"][1:2] = [
            {"latent": "a", "new": "b", "b": "0.4 if latent.a == 1 and latent.b == 0 else 0"},
            {"latent": "b", "new": "a", "b": "min(latent.b, 1) / (2 + failed.a * failed.b)"},
        ]

    def supercritical(self):
        choices = [
            "0.3 * min(latent.b, 1)",
            "1e-5 * (1 + failed.a)",
            "0.05 + 0.1 * min(latent.a, 1)",
        ]
        self.deck["supercritical"] = [{"new": "a", "d": self.pick.choice(choices)}]

    def depends_on(self):
        self.b["depends_on"] = "a"

    def logic(self):
        choices = ["a and b", "failed.a + failed.b >= 5", "a or b and failed.a >= 1"]
        self.deck["system"] = {"fails": self.pick.choice(choices)}

    def measures(self):
        self.deck["measures"] = {"worn": "failed.a", "both": "failed.a >= 1 and failed.b >= 2"}

    def nested(self):
        self.deck["subsystems"] = {"box": {"stages": ["a", "b"], **self.deck.pop("system", {})}}
        self.deck["stages"]["c"] = {"units": 2, "rate": 0.5 / self.time, "coverage": 1 - 1e-9}
        self.deck["system"] = {"fails": "box and c"}
        if "measures" in self.deck:
            self.deck["measures"] = {"worn": "failed.c", "either": "box or failed.c == 2"}

    def phases(self):
        least = self.pick.sample([1, 1, 2], 3)
        changes = [{}, {"lam": 3 * self.lam, "delta": 0.4}, {"lam": self.lam / 2}]
        self.deck["phases"] = [
            {"time": share * self.time, "set": {"least": needed, **change}}
            for share, needed, change in zip((0.3, 0.5, 0.2), least, changes, strict=True)
        ]
        del self.deck["mission"]["time"]


FEATURES = (
    *("intermittent", "transient", "errors", "recovery", "weibull", "table", "dormancy"),
    *("categories", "fatal_after", "presets", "groups", "general_b", "supercritical"),
    *("depends_on", "logic", "measures", "nested", "phases"),
)


def random_deck(features, seed, mission):
    builder = Builder(seed, mission)
    for feature in sorted(features, key=FEATURES.index):
        getattr(builder, feature)()
    return builder.deck
