"""The files that a result is written to."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from care3 import pipeline
from care3.report.formats import csv_text
from care3.result import Result
from shared.binding import Timeline
from shared.errors import InputError
from shared.model import Model


@dataclass(frozen=True)
class Files:
    csv: Path | None = None
    report: Path | None = None
    plot: Path | None = None

    def check(self, inputs: Iterable[Path | None] = ()) -> None:
        """Refuse now what would otherwise fail only after a long study."""
        taken = {path.resolve(): "is being read" for path in inputs if path is not None}
        for name, path in vars(self).items():
            if path is None:
                continue
            flag = (f"--{name}",)
            if path.is_dir():
                raise InputError(f"{path} is a folder", flag)
            if not path.parent.is_dir():
                raise InputError(f"there is no folder {path.parent}", flag)
            if path.resolve() in taken:
                raise InputError(f"{path} {taken[path.resolve()]}", flag, "choose another name")
            taken[path.resolve()] = f"is also the file of --{name}"
        if self.plot is not None:
            from shared.plots import plot_format

            plot_format(self.plot)

    def write(
        self, result: Result, model: Model, timeline: Timeline, request: pipeline.Request
    ) -> None:
        if self.csv is not None:
            self.csv.write_text(csv_text(result), encoding="utf-8", newline="")
        if self.plot is not None:
            from care3.report.plots import result_plot
            from shared.plots import save_plot

            save_plot(result_plot(result, titled=True), self.plot)
        if self.report is not None:
            from care3.report.page import report_html

            self.report.write_text(report_html(result, model, timeline, request), encoding="utf-8")
