"""Short ways to write and solve a deck of one tree."""

from tests.decks import solve


def gate(kind, *inputs, **more):
    return {"type": kind, "inputs": list(inputs), **more}


def rates(**events):
    return {name: {"rate": rate} for name, rate in events.items()}


def deck_of(gates, events, time=1, **tables):
    return {"mission": {"time": time}, "trees": {"t": {"gates": gates, "events": events, **tables}}}


def final(gates, events, time=1, **tables):
    return solve(deck_of(gates, events, time, **tables)).final


def rows(result, name):
    (detail,) = (detail for detail in result.details if detail.name == name)
    return detail.rows


def methods(result):
    return {row[0]: row[2] for row in rows(result, "modules")}
