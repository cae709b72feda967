"""The prompts on a real pseudo-terminal."""

import os
import sys

import pytest

import care3
from shared.store import read_model, read_result
from tests.decks import FIXTURES

pexpect = pytest.importorskip("pexpect")
pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")

ONE_LATENT = "latent.processor + latent.bus == 1"


def start(folder):
    arguments = ["-c", "from carein.cli import main; main()", "--interactive", "--store", "sift"]
    environment = os.environ | {"TERM": "xterm", "NO_COLOR": "1"}
    child = pexpect.spawn(
        sys.executable, arguments, 120, cwd=folder, env=environment, encoding="utf-8"
    )
    child.delaybeforesend = None
    return child


def converse(child, *turns):
    for awaited, answer in turns:
        child.expect_exact(awaited)
        if answer is not None:
            child.expect_exact(": ")
            child.sendline(answer)


def stage(name, units, rate):
    return [
        ("Stage to add", name),
        ("How many units", units),
        ("How many must work", "2"),
        ("in use at a time [", ""),
        ("soft) [", ""),
        ("Which [constant]", ""),
        ("Failure rate of one unit", rate),
        ("Which [latent]", "1"),
        ("Name of its coverage model", "vote"),
    ]


def pair(name):
    return [
        (f"or done [{name}, {name}]", ""),
        ("Which [always]", "formula"),
        (f"b, for a new {name} fault", ONE_LATENT),
    ]


def test_sift_with_a_mistake_a_step_back_and_an_interruption(tmp_path):
    child = start(tmp_path)
    converse(
        child,
        ("Title", "SIFT"),
        ("Parameter, as", "latency = 10 s"),
        ("Parameter, as", ""),
        ("Mission time", "?"),
        ("How long the system must last", None),
        ("Mission time", "10 h"),
        ("Most unreliability", ""),
        ("Stage to add", "processor"),
        ("How many units", "9"),
        ("How many must work", "back"),
        ("How many units has processor [9]", "10"),
        *stage("processor", "10", "10 s")[2:-2],
        ("this is a time, not a rate", None),
        *stage("processor", "10", "1e-4")[-3:],
        ("Which [random]", "fixed"),
        ("Time to detect it", "latency"),
        ("Which [permanent]", ""),
        ("Stage to add or change [done]: ", None),
    )
    child.sendintr()
    converse(child, ("kept as a draft", None))
    assert finish(child) == 130

    child = start(tmp_path)
    converse(
        child,
        ("Go on with the draft", ""),
        *stage("bus", "5", "1e-5"),
        ("Stage to add", ""),
        *pair("processor"),
        *pair("bus"),
        ("or done [done]", ""),
        ("Subsystem to add", ""),
        ("The system fails when", ""),
        ("Phase to add", ""),
        ("Part to change, or save", ""),
        ("Save the deck as [sift.toml]", ""),
        ("Run it now?", ""),
        ("Unreliability at 10 h: 2.50270", None),
    )
    assert finish(child) == 0
    batch = care3.solve(FIXTURES / "sift.toml").unreliability
    assert read_result(tmp_path / "sift")["unreliability"] == pytest.approx(batch, 1e-12, 0)
    assert care3.load(tmp_path / "sift.toml") == read_model(tmp_path / "sift").model
    assert "# How many must work." in (tmp_path / "sift.toml").read_text()


def finish(child):
    child.expect(pexpect.EOF)
    child.close()
    return child.exitstatus
