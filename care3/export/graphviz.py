"""A small chain in Graphviz's DOT language."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from care3.export.listing import Listing
from care3.markov import Chain
from shared.errors import UnsupportedError
from shared.terminal import printable

MOST_DRAWN = 500


def graphviz_text(listing: Listing) -> str:
    process, chains = listing.process, listing.space.chains
    size = sum(chain.generator.size for chain in chains)
    if size > MOST_DRAWN:
        message = f"{process.label} has {size:,} states, and at most {MOST_DRAWN} are drawn"
        raise UnsupportedError(message, process.key, "use --format prism")
    lines = ["digraph chain {", f"  label={_quoted(process.label)};", "  rankdir=LR;"]
    lines.append("  node [shape=box, style=rounded];")
    initial = listing.space.first_distribution
    lines.append("  start [shape=point];")
    for node in np.flatnonzero(initial).tolist():
        chance = "" if initial[node] == 1 else f"{initial[node]:.6g}"
        lines.append(f'  start -> n0_{node} [label="{chance}"];')
    for period, chain in enumerate(chains):
        if len(chains) == 1:
            lines += _period(listing, chain, period)
            continue
        lines += [f"  subgraph cluster_{period} {{", f'  label="phase {period + 1}";']
        lines += [*_period(listing, chain, period), "  }"]
        if period:
            entries = enumerate(chain.entry.tolist())
            lines += [f"  n{period - 1}_{a} -> n{period}_{b} [style=dotted];" for a, b in entries]
    return "\n".join([*lines, "}"]) + "\n"


def _period(listing: Listing, chain: Chain, period: int) -> Iterator[str]:
    nodes = zip(listing.descriptions(chain), listing.lost(chain), strict=True)
    for node, (label, lost) in enumerate(nodes):
        yield f"  n{period}_{node} [label={_quoted(label)}{', peripheries=2' if lost else ''}];"
    generator = chain.generator
    totals: dict[tuple[int, int, int, int | None], float] = defaultdict(float)
    columns = (generator.source, generator.target, generator.clock, chain.tag, generator.rate)
    for source, target, clock, tag, rate in zip(*(c.tolist() for c in columns), strict=True):
        totals[source, target, clock, tag if tag in listing.delays else None] += rate
    for (source, target, clock, delay), rate in totals.items():
        law = f"{rate:.6g} h{clock}(t)" if clock else f"{rate:.6g}"
        style = (
            f'label="{law}"' if delay is None else f'label="delay, rule {delay + 1}", style=dashed'
        )
        yield f"  n{period}_{source} -> n{period}_{target} [{style}];"


def _quoted(text: str) -> str:
    escaped = printable(text).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
    return f'"{escaped}"'
