"""Questions on coverage: what happens between a fault's arrival and its isolation."""

from typing import Any

from carein.interactive.answers import unquoted
from carein.interactive.dialogue import Question
from carein.interactive.editor import Editor
from shared.errors import KeyPath

_NEW_MODEL = {"detect": {"mean": "1 s"}}
_HANDLING = Question(
    "How such a fault is handled",
    "A latent fault does no harm alone, but a second fault may then form a critical pair with "
    "it. With a preset chance, a fault that is not isolated at once is fatal.",
)
_HANDLINGS = {
    "latent": "it stays latent until it is detected",
    "chance": "it is isolated at once with a given chance, or else is fatal",
    "perfect": "it is always isolated at once",
}
_PRESET = Question(
    "Chance that it is isolated (such as 0.999)",
    "A probability, a parameter or an expression. For a chance that differs from the stage's "
    "first fault to its next, give a list such as [1, 0.99]; the last entry repeats.",
)
_MODEL_NAME = Question(
    "Name of its coverage model",
    "A coverage model says how soon a fault is detected, and whether it comes and goes. Give a "
    "new name to describe a new one, or an earlier name to share that model.",
)
_MODEL = Question(
    "Coverage model to add or change",
    "A stage uses a model once its faults name it. To drop one, type remove and its name.",
)
_SHAPE = Question("The time to detect it is", "How the delay varies from one fault to the next.")
_SHAPES: dict[str, tuple[str, str, Any]] = {
    "random": ("mean", "exponential, by its mean", "1 s"),
    "rate": ("rate", "exponential, by its rate", 3600),
    "fixed": ("fixed", "always the same", "1 s"),
    "uniform": ("uniform", "anywhere between two times, as with a periodic test", [0, "1 s"]),
    "weibull": ("weibull", "by shape and scale", {"shape": 2, "scale": "1 s"}),
    "lognormal": ("lognormal", "by median and spread", {"median": "1 s", "sigma": 0.5}),
    "measured": ("measured", "latencies from a CSV file", None),
}
_TIME_HELP = "Give the unit, as in 100 ms or 10 s: a bare number is hours. A parameter serves too."
_RATE = Question("Rate {} (per hour, or such as 2 /s)", "The inverse of the mean time.")
_TIMES: dict[KeyPath, Question] = {
    ("mean",): Question("Mean time {} (such as 100 ms)", _TIME_HELP),
    ("fixed",): Question("Time {} (such as 100 ms)", _TIME_HELP),
    ("uniform", 0): Question("Shortest time {} (such as 0 s)", _TIME_HELP),
    ("uniform", 1): Question("Longest time {} (such as 100 ms)", _TIME_HELP),
    ("weibull", "scale"): Question("Scale of the time {} (such as 100 ms)", _TIME_HELP),
    ("lognormal", "median"): Question("Median time {} (such as 100 ms)", _TIME_HELP),
}
_NUMBERS: dict[KeyPath, Question] = {
    ("rate",): _RATE,
    ("weibull", "shape"): Question("Shape", "1 is exponential; above that, delays vary less."),
    ("lognormal", "sigma"): Question("Sigma", "The standard deviation of the delay's logarithm."),
}
_LATENCIES = Question(
    "CSV file of measured times {}",
    "One latency a row, with its unit in the header or in each cell. They are copied in.",
)
_NATURE = Question(
    "Until it is detected, the fault is",
    "Only an active fault can be detected, and a pair is fatal when both faults are active.",
)
_NATURES = {
    "permanent": ((), "always active"),
    "intermittent": (("benign", "recur"), "active and benign in turn"),
    "transient": (("vanish",), "active for a while, after which the unit is sound again"),
}
_STEPS = {"benign": "until it turns benign", "recur": "until it recurs", "vanish": "until it ends"}


def ask_coverage_models(editor: Editor) -> None:
    editor.edit_tables("coverage", _MODEL, _NEW_MODEL, lambda name: _ask_model(editor, name))


def ask_handling(editor: Editor, fault: KeyPath) -> None:
    key, models = (*fault, "coverage"), editor.names("coverage")
    given = editor.get(*key)
    # A saved stage keeps its perfect coverage, but a new one must not get it by default.
    unset = "perfect" if editor.was_there(*fault[:2]) else "latent"
    current = unset if given is None else "latent" if given in models else "chance"
    handling = editor.dialogue.choose(_HANDLING, _HANDLINGS, "perfect" if given == 1 else current)
    if handling == "perfect":
        editor.prepare({key: None if given is None and unset == "perfect" else 1})
    elif handling == "chance":
        editor.prepare({key: None} if given in models else {})
        editor.ask_value(key, _PRESET, 0.99)
    else:
        _ask_model_name(editor, key, given if given in models else next(iter(models), "detection"))


def _ask_model_name(editor: Editor, key: KeyPath, default: str) -> None:
    models = editor.names("coverage")

    def accept(text: str) -> str:
        name = unquoted(text)
        if name not in models:
            editor.change({("coverage", name): _NEW_MODEL})
        editor.prepare({key: name})
        return name

    editor.dialogue.show(
        [f"So far: {', '.join(models)}. A new name starts another."] * bool(models)
    )
    if (name := editor.dialogue.ask(_MODEL_NAME, default, accept)) not in models:
        _ask_model(editor, name)


def _ask_model(editor: Editor, name: str) -> None:
    key = ("coverage", name)
    model = editor.get(*key)
    if "states" in model:
        editor.dialogue.say(f"{name} has states of its own, which only a deck can change.")
        return
    if "detectors" in model:
        editor.dialogue.say(f"{name} keeps its detectors, which only a deck can change.")
    else:
        _ask_detection(editor, (*key, "detect"))
    _ask_nature(editor, key)


def _ask_detection(editor: Editor, key: KeyPath) -> None:
    given = editor.get(*key)
    current = "rate"
    if isinstance(given, dict):
        current = next(word for word, (name, *_) in _SHAPES.items() if name in given)
    shape = editor.dialogue.choose(
        _SHAPE, {w: text for w, (_, text, _) in _SHAPES.items()}, current
    )
    name, _, seed = _SHAPES[shape]
    if shape != current:
        editor.prepare({key: None if seed is None else {name: seed}})
    if shape == "measured":
        editor.ask_file(key, _LATENCIES.about("to detect it"))
    else:
        _ask_delay(editor, key, "to detect it")


def _ask_nature(editor: Editor, key: KeyPath) -> None:
    steps = tuple(step for step in _STEPS if editor.get(*key, step) is not None)
    current = next((word for word, (has, _) in _NATURES.items() if has == steps), None)
    if current is not None:
        options = {word: text for word, (_, text) in _NATURES.items()}
        nature = editor.dialogue.choose(_NATURE, options, current)
        if nature != current:
            steps = _NATURES[nature][0]
            editor.prepare({(*key, s): {"mean": "1 s"} if s in steps else None for s in _STEPS})
    for step in steps:
        _ask_delay(editor, (*key, step), _STEPS[step])


def _ask_delay(editor: Editor, key: KeyPath, purpose: str) -> None:
    """Ask for the numbers of a delay, in the form that it has."""
    if not isinstance(editor.get(*key), dict):
        editor.ask_implied(key, _RATE.about(purpose), 0)
        return
    for inner, question in (_TIMES | _NUMBERS).items():
        if editor.get(*key, *inner) is not None:
            ask = editor.ask_time if inner in _TIMES else editor.ask_value
            # The shortest time may pass the longest, which is asked next.
            with editor.excusing(*[(*key, "uniform")] * (inner == ("uniform", 0))):
                ask((*key, *inner), question.about(purpose))
