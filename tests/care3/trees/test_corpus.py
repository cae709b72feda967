import pytest

import care3
from tests.care3.trees.corpus import cases

ONLY_IN_THE_BENCHMARK = {"dftcalc_ftpp_complex.dft"}
CASES = [c for c in cases("galileo") + cases("openpsa") if c.name not in ONLY_IN_THE_BENCHMARK]
UNSET = pytest.param(None, marks=pytest.mark.skip(reason="CARE3_CORPUS is not set"))


@pytest.mark.parametrize("case", CASES or [UNSET], ids=lambda case: case and case.name)
def test_each_row_holds_to_its_tolerance(case):
    result = care3.solve(care3.load(*case.files), time=case.time)
    found = result.lower[-1] if case.depends_on_order else result.final
    assert found == pytest.approx(case.unreliability, rel=case.tolerance, abs=0)
    assert any("depends on the order" in w for w in result.warnings) == case.depends_on_order
