"""A chain in the PRISM language, which Storm reads too."""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from care3.export.listing import Listing
from care3.markov import Chain
from shared.arrays import Floats
from shared.errors import UnsupportedError
from shared.terminal import printable

_TERMS_PER_BRACKET = 50


def prism_text(listing: Listing) -> str:
    _require_homogeneous(listing)
    (chain,) = listing.space.chains
    lines = [
        *_heading(listing, chain),
        "ctmc",
        "",
        *_start(listing.space.first_distribution),
        "",
        "module chain",
        f"  s : [0..{max(chain.generator.size - 1, 1)}] init first;",
        *_commands(listing, chain),
        "endmodule",
        "",
        *_labels(listing, chain),
    ]
    return "\n".join(lines) + "\n"


def _require_homogeneous(listing: Listing) -> None:
    process, chain = listing.process, listing.space.chains[0]
    hint = "--format dot can draw it"
    if len(listing.space.chains) > 1:
        lack, hint = "phases", "cut the mission to its first phase with --time, or use --format dot"
    elif chain.generator.clock.any():
        lack = "rates that vary with time"
    elif np.isin(chain.tag, list(listing.delays)).any():
        lack = "delays given by mean and deviation"
    else:
        return
    raise UnsupportedError(f"{process.label} has {lack}, which PRISM has not", process.key, hint)


def _heading(listing: Listing, chain: Chain) -> Iterator[str]:
    size = chain.generator.size
    yield f"// {_comment(listing.process.label)}: {size} states. Rates are per hour."
    yield "// Storm reads this with --prismcompat."
    yield f'// The chance of being lost at the end: P=? [ F[{chain.end!r},{chain.end!r}] "failed" ]'
    if not listing.lost(chain)[chain.generator.source].any():
        yield f'// Failure absorbs, so this is the same: P=? [ F<={chain.end!r} "failed" ]'


def _start(initial: Floats) -> Iterator[str]:
    starts = np.flatnonzero(initial).tolist()
    if len(starts) > 1:
        yield "// There are several first states. Solve for each, and weigh the answers:"
        yield from (f"//   first={node} by {float(initial[node])!r}" for node in starts)
    yield "const int first;" if len(starts) > 1 else f"const int first = {starts[0]};"


def _commands(listing: Listing, chain: Chain) -> Iterator[str]:
    generator = chain.generator.without_loops()
    rates: list[dict[int, float]] = [defaultdict(float) for _ in range(generator.size)]
    edges = generator.source.tolist(), generator.target.tolist(), generator.rate.tolist()
    for source, target, rate in zip(*edges, strict=True):
        rates[source][target] += rate
    for node, (exits, description) in enumerate(
        zip(rates, listing.descriptions(chain), strict=True)
    ):
        # A loop keeps a checker from reporting an absorbing state as a deadlock.
        updates = [f"{rate!r}:(s'={target})" for target, rate in (exits or {node: 1.0}).items()]
        yield f"  [] s={node} -> {' + '.join(updates)}; // {_comment(description)}"


def _labels(listing: Listing, chain: Chain) -> Iterator[str]:
    yield f'label "failed" = {_any_of(np.flatnonzero(listing.lost(chain)).tolist())};'
    members: dict[str, list[int]] = defaultdict(list)
    for node, outcome in enumerate(listing.outcomes(chain)):
        if outcome is not None:
            members[outcome].append(node)
    taken: set[str] = set()
    for outcome, nodes in members.items():
        label = "outcome_" + re.sub(r"[^A-Za-z0-9_]", "_", outcome)
        while label in taken:
            label += "_"
        taken.add(label)
        yield f'label "{label}" = {_any_of(nodes)};'


def _any_of(nodes: list[int]) -> str:
    """Bracketed in tiers, since a checker's parser recurses along a flat list."""
    terms = [f"s={node}" for node in nodes] or ["false"]
    while len(terms) > _TERMS_PER_BRACKET:
        firsts = range(0, len(terms), _TERMS_PER_BRACKET)
        terms = [f"({' | '.join(terms[k : k + _TERMS_PER_BRACKET])})" for k in firsts]
    return " | ".join(terms)


def _comment(text: str) -> str:
    return printable(text).encode("ascii", "backslashreplace").decode()
