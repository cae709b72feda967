"""Everything that users may rely on. `python -m tests.surface` prints it, for contract.json."""

import dataclasses
import inspect
import json

import typer
from typer.testing import CliRunner

import care3
from care3.api import SolveOptions
from care3.cli.app import app
from carein.cli import app as carein
from covrge.cli import app as covrge
from tests.decks import FIXTURES

PROGRAMS = {"care3": app, "carein": carein, "covrge": covrge}
_UNCERTAIN = str(FIXTURES / "uncertain-rates.toml")
_JSON_COMMANDS = {
    "run": ["run", _UNCERTAIN, "--sensitivity", "--samples", "8", "--states"],
    "run, chain": ["run", str(FIXTURES / "repairable-pumps.toml"), "--rates"],
    "run, tree": ["run", str(FIXTURES / "hecs.toml"), "--cut-sets", "1"],
    "sweep": ["sweep", _UNCERTAIN, "--vary", "computers=1,4"],
    "search": ["sweep", _UNCERTAIN, "--find", "computers=3..4"],
    "check": ["check", str(FIXTURES / "quadruplex.toml")],
    "validate": ["validate", "simplex-safety"],
}
# The keys of these objects are the user's own names.
_NAMED_BY_USERS = ("measures", "sweep", "parameters", "rank_correlations", "values")


def flags():
    commands = {name: typer.main.get_command(program) for name, program in PROGRAMS.items()}
    commands |= {f"care3 {name}": command for name, command in commands["care3"].commands.items()}
    return {
        name: [
            word for p in command.params for word in (*p.opts, *p.secondary_opts) if word[0] == "-"
        ]
        for name, command in commands.items()
    }


def python_names():
    names = {"care3": list(care3.__all__), "options": list(SolveOptions.__annotations__)}
    for name in care3.__all__:
        if inspect.isfunction(function := getattr(care3, name)):
            parameters = inspect.signature(function).parameters.values()
            names[name] = [
                p.name if p.kind == p.KEYWORD_ONLY else f"{position}: {p.name}"
                for position, p in enumerate(parameters)
                if p.kind != p.VAR_KEYWORD
            ]
    fields = [field.name for field in dataclasses.fields(care3.Result)]
    names["Result"] = [*fields, "final", "meets_requirement", "to_dict"]
    assert all(hasattr(care3.Result, name) for name in names["Result"][len(fields) :])
    return names


def deck_keys():
    schema = json.loads(CliRunner().invoke(carein, ["--schema"]).stdout)

    def below(node, path):
        if "$ref" in node:
            node = schema["$defs"][node["$ref"].rpartition("/")[2]]
        for option in node.get("anyOf", ()):
            yield from below(option, path)
        for entries in (node.get("items"), node.get("additionalProperties")):
            if isinstance(entries, dict):
                yield from below(entries, f"{path}.*")
        if node.get("properties"):
            yield path, list(node["properties"])
        for key, child in node.get("properties", {}).items():
            yield from below(child, f"{path}.{key}")

    tables = {}
    for path, keys in below(schema, "deck"):
        tables.setdefault(path, []).extend(keys)
    return tables


def json_fields():
    def below(value, path):
        if isinstance(value, list):
            for entry in value:
                yield from below(entry, path)
        elif isinstance(value, dict) and path.rpartition(".")[2] not in _NAMED_BY_USERS:
            for key, entry in value.items():
                yield f"{path}.{key}".lstrip(".")
                yield from below(entry, f"{path}.{key}")

    return {
        name: list(below(json.loads(CliRunner().invoke(app, [*words, "--json"]).stdout), ""))
        for name, words in _JSON_COMMANDS.items()
    }


KINDS = {"python": python_names, "flags": flags, "deck": deck_keys, "json": json_fields}


def surface(kind):
    return {group: sorted(set(names)) for group, names in KINDS[kind]().items()}


if __name__ == "__main__":
    print(json.dumps({kind: surface(kind) for kind in KINDS}, indent=1))
