"""Run the benchmarks: python -m tests.benchmarks [NAME ...]. Exits 1 where a target is missed."""

import importlib
import sys
from pathlib import Path

NAMES = sorted(
    path.stem for path in Path(__file__).parent.glob("*.py") if "\ndef run(" in path.read_text()
)


def main(names):
    unknown = set(names) - set(NAMES)
    if unknown:
        sys.exit(f"no benchmark {', '.join(sorted(unknown))}; there are {', '.join(NAMES)}")
    missed = False
    for name in names or NAMES:
        print(f"\n{name}", flush=True)
        for row in importlib.import_module(f"tests.benchmarks.{name}").run():
            bounds = (("at most", row.at_most), ("at least", row.at_least))
            target = ", ".join(f"{word} {bound:g}" for word, bound in bounds if bound is not None)
            verdict = "" if row.holds else "MISSED "
            line = f"  {row.case:46} {row.figure:30} {row.value:10.4g}  {target:16}"
            print(f"{line} {verdict}{row.note}".rstrip(), flush=True)
            missed |= not row.holds
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
