"""Legal input that earns a warning, and input that must not."""

import pytest

import carein

STAGE = {"units": 3, "rate": 1e-4}
LATENT = {**STAGE, "coverage": "voter"}
VOTER = {"voter": {"detect": 3600}}
PAIRS = [{"stages": ["cpu", "cpu"]}]
BOTH = {"cpu": STAGE, "bus": STAGE}


def paired(detect, **stage):
    stages, coverage = {"cpu": {**LATENT, **stage}}, {"voter": {"detect": detect}}
    return {"stages": stages, "coverage": coverage, "critical_pairs": PAIRS}


def warnings_of(deck, **options):
    return carein.build({"mission": {"time": 10}, **deck}, **options).warnings


@pytest.mark.parametrize(
    ("deck", "key", "words"),
    [
        ({"stages": BOTH, "system": {"fails": "cpu"}}, ("stages", "bus"), "no logic mentions"),
        (
            {"stages": BOTH, "subsystems": {"s": {"stages": ["cpu", "bus"], "fails": "bus"}}},
            ("stages", "cpu"),
            "no logic mentions",
        ),
        (
            {"stages": {"cpu": LATENT}, "coverage": VOTER},
            ("stages", "cpu", "coverage"),
            "its coverage model changes nothing",
        ),
        (paired(2e-4), ("stages", "cpu", "coverage"), "recovery is slower than failure"),
        (paired({"fixed": 5000}), ("stages", "cpu", "coverage"), "recovery is slower"),
        (paired(0), ("stages", "cpu", "coverage"), "recovery is slower"),
        ({"stages": {"cpu": STAGE}, "coverage": VOTER}, ("coverage", "voter"), "no stage uses"),
        ({"stages": BOTH, "critical_pairs": PAIRS}, ("critical_pairs", 0), "no fault can be"),
        (paired(1, dormancy=0.1), ("stages", "cpu", "dormancy"), "changes nothing"),
        (paired(1, active=2, dormancy=3), ("stages", "cpu", "dormancy"), "spares fail faster"),
        (paired(1, active=1, needed=2), ("stages", "cpu", "active"), "fewer units are in use"),
        (paired(1, fatal_after=4), ("stages", "cpu", "fatal_after"), "never comes"),
        (
            {"stages": BOTH, "parameters": {"lam": 1}, "sweep": {"lam": [1, 2]}},
            ("sweep", "lam"),
            "nothing reads lam",
        ),
    ],
)
def test_suspicious_input_earns_one_warning(deck, key, words):
    (warning,) = warnings_of(deck)
    assert warning.key == key
    assert words in warning.message


def test_setting_a_parameter_that_nothing_reads_earns_a_warning():
    deck = {"parameters": {"lam": 1, "mu": 1}, "stages": {"cpu": {**STAGE, "rate": "2 * mu"}}}
    (warning,) = warnings_of(deck, settings={"lam": 2, "mu": 2})
    assert warning.key == ("--set", "lam")


@pytest.mark.parametrize(
    "deck",
    [
        paired(4e-4),
        {**paired(3600), "critical_pairs": [{"among": "all"}]},
        {"stages": BOTH, "system": {"fails": "cpu or failed.bus > 1 or uncovered"}},
        {"stages": {**BOTH, "cpu": {**STAGE, "depends_on": "bus"}}, "system": {"fails": "cpu"}},
        {"stages": {"cpu": LATENT}, "coverage": VOTER, "system": {"fails": "latent.cpu > 1"}},
        {"stages": {"cpu": LATENT}, "coverage": {"voter": {"detect": {"fixed": 0}}}},
        {"stages": {"a-b": STAGE, "c": STAGE}, "system": {"fails": "`a-b` and c"}},
        {
            **paired(3600),
            "stages": {"cpu": LATENT, "bus": LATENT},
            "subsystems": {"left": {"stages": ["cpu"]}},
            "critical_pairs": [{"among": "all", "group_size": 2}],
        },
    ],
)
def test_sound_input_earns_none(deck):
    assert warnings_of(deck) == ()
