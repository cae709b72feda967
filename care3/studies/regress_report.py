"""A regression run as text, as JSON and as JUnit XML."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any, get_args
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from care3.report.terminal import table_lines
from care3.report.wording import cell_text
from care3.studies.regress import Case, Regression, Status
from care3.studies.regress_references import Cell, Move
from shared.terminal import format_problem, printable
from shared.units import format_time

_MEANINGS = {
    "new": ("no reference yet; record it with --update", "recorded"),
    "orphaned": ("its deck is gone; remove the reference with --update", "reference removed"),
    "moved": ("", "recorded"),
}
"""Without --update, and with it."""
_MOST_NAMED = 6
_NOT_IN_XML = re.compile("[\ufffe\uffff]")


def regression_text(run: Regression) -> str:
    rows = [(case.name, case.status, _final_text(case), _remark(case, run)) for case in run.cases]
    sections = [table_lines(("deck", "status", "result", ""), rows)]
    sections += [
        [f"{printable(case.name)} moved:", *_move_lines(case)] for case in run.cases if case.moves
    ]
    counts = ", ".join(f"{count} {status}" for status, count in _counts(run).items() if count)
    summary = [*_passed_over_lines(run), f"{counts}; relative tolerance {run.plan.rtol:g}"]
    if run.plan.update:
        summary.append(printable(f"The references are in {run.plan.references}"))
    return "\n\n".join("\n".join(lines) for lines in [*sections, summary])


def regression_dict(run: Regression) -> dict[str, Any]:
    return {
        "passed": run.exit_status == 0,
        "rtol": run.plan.rtol,
        "updated": run.plan.update,
        "counts": _counts(run),
        "decks": [
            {
                "name": case.name,
                "status": case.status,
                "unreliability": _final(case),
                "meets_requirement": case.answer and case.answer.meets_requirement,
                "moves": [vars(move) for move in case.moves],
                "errors": list(map(str, case.problems)),
                "warnings": list(case.warnings),
                "seconds": case.seconds,
            }
            for case in run.cases
        ],
        "passed_over": run.passed_over,
    }


def junit_xml(run: Regression) -> bytes:
    totals = {
        "name": _xml_text(run.plan.folder.resolve().name),
        "tests": str(len(run.cases)),
        "failures": str(sum(map(run.fails, run.cases))),
        "errors": str(_counts(run)["error"]),
        "time": f"{sum(case.seconds for case in run.cases):.3f}",
    }
    root = Element("testsuites", totals)
    suite = SubElement(root, "testsuite", totals, skipped="0")
    for case in run.cases:
        labels = {"name": _xml_text(case.name), "classname": "care3.regress"}
        test = SubElement(suite, "testcase", labels, time=f"{case.seconds:.3f}")
        if case.status == "error" or run.fails(case):
            tag = "error" if case.status == "error" else "failure"
            message = str(case.problems[0]) if case.problems else _remark(case, run)
            found = SubElement(test, tag, type=case.status, message=_xml_text(message))
            details = [*map(format_problem, case.problems), *_move_lines(case)]
            found.text = _xml_text(*"\n".join(details).split("\n"))
        if case.warnings:
            SubElement(test, "system-err").text = _xml_text(*case.warnings)
    indent(root)
    document: bytes = tostring(root, encoding="utf-8", xml_declaration=True)
    return document + b"\n"


def _xml_text(*lines: str) -> str:
    """XML cannot hold control codes at all, not even escaped."""
    return _NOT_IN_XML.sub("\ufffd", "\n".join(map(printable, lines)))


def _counts(run: Regression) -> dict[str, int]:
    found = Counter(case.status for case in run.cases)
    return {status: found[status] for status in get_args(Status)}


def _final(case: Case) -> Cell:
    return None if case.answer is None else case.answer.curves["unreliability"][-1]


def _final_text(case: Case) -> str:
    if case.answer is not None and case.answer.sweep:
        return f"{len(case.answer.curves['time'])} points"
    return _value_text(_final(case))


def _value_text(value: float | str | None) -> str:
    return f"{value:.6e}" if isinstance(value, float) and 0 < value < 0.1 else cell_text(value)


def _remark(case: Case, run: Regression) -> str:
    remarks = [_MEANINGS.get(case.status, ("", ""))[run.plan.update]]
    if case.moves:
        main = next((move for move in case.moves if move.name == "unreliability"), case.moves[0])
        remarks.insert(0, f"{main.name} {_change_text(main)}")
    if case.answer is not None and case.answer.meets_requirement is False:
        remarks.append("misses its requirement")
    return "; ".join(filter(None, remarks))


def _change_text(move: Move) -> str:
    if move.change is None:
        return (
            "is new" if move.reference is None else "is gone" if move.value is None else "differs"
        )
    return f"{100 * move.change:+.3g} %" if move.change < 9 else f"{1 + move.change:.3g} times"


def _move_lines(case: Case) -> list[str]:
    def place(move: Move) -> str:
        if move.point is not None:
            return f"point {move.point}"
        return "" if move.time is None else format_time(move.time)

    rows = [
        (m.name, place(m), _value_text(m.reference), _value_text(m.value), _change_text(m))
        for m in case.moves
    ]
    return table_lines(("what", "at", "reference", "now", "change"), rows) if rows else []


def _passed_over_lines(run: Regression) -> Iterator[str]:
    for reason in dict.fromkeys(run.passed_over.values()):
        names = [name for name, why in run.passed_over.items() if why == reason]
        more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        yield printable(f"Passed over ({reason}): {', '.join(names[:_MOST_NAMED])}{more}")
