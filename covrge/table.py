"""COVRGE's summary as text."""

from collections.abc import Sequence

from covrge.summary import ModelSummary, Summary
from shared.terminal import printable
from shared.units import format_time

_ENDINGS = ("isolated", "failed", "vanished", "undetected")


def summary_text(summary: Summary) -> str:
    if not summary.models:
        return "No stage uses a coverage model, so there is nothing to compute."
    endings = [end for end in _ENDINGS if any(getattr(model, end) for model in summary.models)]
    header = ["coverage model", "fault", "mean latency", *endings, "functions"]
    blocks = [_aligned([header, *(_model_row(model, endings) for model in summary.models)])]
    if summary.pairs:
        header = ["latent fault", "in state", "new fault", "chance of being fatal", "functions"]
        rows = [
            [pair.latent, pair.state, pair.new, f"{pair.fatal:.7g}", _origin(pair.reused)]
            for pair in summary.pairs
        ]
        blocks.append(_aligned([header, *rows]))
    blocks.append("A critical pair whose latent fault is active is fatal at once.")
    return "\n\n".join(blocks)


def _model_row(model: ModelSummary, endings: Sequence[str]) -> list[str]:
    latency = "endless" if model.mean_latency is None else format_time(model.mean_latency)
    chances = (f"{getattr(model, ending):.7g}" for ending in endings)
    return [model.name, model.kind, latency, *chances, _origin(model.reused)]


def _origin(reused: bool) -> str:
    return "reused" if reused else "computed"


def _aligned(rows: Sequence[Sequence[str]]) -> str:
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
