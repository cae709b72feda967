"""What the store's files hold, and what happens when they are not what they should be."""

import json
import random
import re
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

from shared import store as stores
from shared.coverage_functions import CoverageFunctions, FaultFunctions, PairFunctions
from shared.curves import Curve
from shared.errors import StoreError
from shared.model import Model
from shared.store import images

ROOT = Path(__file__).parents[3]
DECK = {
    "title": "Two stages",
    "stages": {"z/50%": {"rate": "lam", "units": 4}, "a": {"rate": 1e-5, "units": 2}},
    "coverage": {"voter": {"detect": {"mean": "1 s"}}},
    "critical_pairs": [{"stages": ["a", "a"], "chance": n / 200} for n in range(101)],
}
RESULT = {
    "time": [0.0, 10.0],
    "lower": None,
    "measures": {"": [1, 2.5, None], ".": [True], "x\0": [], "big": 10**30},
    "warnings": ["one\0", "two"],
    "details": {
        "rows": [["a", n] for n in range(101)],
        "by name": {str(-n): n for n in range(101)},
    },
}
RAMP = Curve(np.array([0.0, 2.0]), np.array([[0.5, -0.5]]), mass_ages=np.ones(1), masses=np.ones(1))
FUNCTIONS = CoverageFunctions(
    {"aa": FaultFunctions(RAMP, (Curve(),) * 10 + (RAMP,), RAMP, Curve(), Curve(), True, 1e-9)},
    {("aa", "aa"): (PairFunctions(Curve(), RAMP),)},
    ("a warning",),
)


@pytest.fixture
def store(tmp_path):
    stores.write_result(tmp_path, RESULT, stores.write_model(tmp_path, Model.model_validate(DECK)))
    stores.write_coverage_functions(tmp_path, FUNCTIONS, {"voter": "aa"})
    return tmp_path


READERS = {
    "caredf": stores.read_model,
    "carecv": stores.read_model,
    "covrge": stores.read_coverage_functions,
    "care3": stores.read_result,
}


def test_everything_reads_back(store):
    assert json.dumps(stores.read_model(store).model.to_deck()) == json.dumps(DECK)
    assert json.dumps(stores.read_result(store)) == json.dumps(RESULT)
    functions = stores.read_coverage_functions(store, {"aa": "voter"}, [("aa", "aa")])
    fault, (pair,) = functions.faults["aa"], functions.pairs["aa", "aa"]
    assert (fault.transient, fault.error, functions.warnings) == (True, 1e-9, ("a warning",))
    assert [curve.total for curve in fault.benign] == [0] * 10 + [2]
    assert pair.fatal(np.array([0.5, 3.0])).tolist() == [0.75, 0]


def test_each_file_names_itself_and_opens_with_plain_h5py(store):
    for kind in READERS:
        with h5py.File(store / f"{kind}.h5") as file:
            assert (file.attrs["kind"], file.attrs["format_version"]) == (kind, 1)
            assert file.attrs["writer"].startswith("care3 ")
            assert re.fullmatch("[0-9a-f]{64}", file.attrs["digest"])
    with h5py.File(store / "caredf.h5") as file:
        assert list(file["stages"]) == ["z%2F50%25", "a"]
        assert file["stages/a/rate"][()] == 1e-5
        assert json.loads(file["critical_pairs"][100])["chance"] == 0.5


def test_the_manuals_code_reads_a_store(store, tmp_path_factory, monkeypatch):
    monkeypatch.chdir(tmp_path_factory.mktemp("manual"))
    shutil.copytree(ROOT / "fixtures" / "store-format-1", "store")
    names = {}
    manual = (ROOT / "docs" / "store.md").read_text(encoding="utf-8")
    for block in re.findall(r"```python\n(.*?)```", manual, re.DOTALL):
        exec(block, names)
    assert names["units"] == 4
    assert names["still_active"] == pytest.approx(np.exp(-1), rel=1e-6)
    with h5py.File(store / "care3.h5") as file:
        assert names["read"](file) == RESULT


@pytest.mark.parametrize("kind", READERS)
def test_any_damage_is_noticed(kind, store):
    path, rng = store / f"{kind}.h5", random.Random(kind)
    whole = path.read_bytes()
    damaged = [b"", b"not HDF5", whole[: len(whole) // 2], whole[:-1], whole + b"\0"]
    for at in [0, 30, 600, *(rng.randrange(len(whole)) for _ in range(10))]:
        damaged.append(whole[:at] + bytes([whole[at] ^ 0x10]) + whole[at + 1 :])
    for image in damaged:
        path.write_bytes(image)
        with pytest.raises(StoreError, match=f"{kind}.h5: the file is damaged"):
            READERS[kind](store)


def test_a_value_changed_by_hand_is_noticed_and_the_store_can_be_rewritten(store):
    with h5py.File(store / "caredf.h5", "r+") as file:
        file["stages/a/rate"][()] = 0
    with pytest.raises(StoreError, match="changed by another program"):
        stores.read_model(store)
    stores.write_model(store, Model(title="Again"))
    assert stores.read_model(store).model.title == "Again"


def test_someone_elses_file_is_neither_read_nor_overwritten(tmp_path):
    with h5py.File(tmp_path / "caredf.h5", "w") as file:
        file["temperatures"] = [1, 2]
    theirs = (tmp_path / "caredf.h5").read_bytes()
    for action in (stores.read_model, lambda store: stores.write_model(store, Model())):
        with pytest.raises(StoreError, match="not part of a care3 store"):
            action(tmp_path)
    assert (tmp_path / "caredf.h5").read_bytes() == theirs


@pytest.mark.parametrize("by_hand", [False, True])
def test_a_newer_format_is_neither_read_nor_overwritten(by_hand, store, monkeypatch):
    if by_hand:
        with h5py.File(store / "caredf.h5", "r+") as file:
            file.attrs["format_version"] = 2
    else:
        with monkeypatch.context() as later:
            later.setattr(images, "FORMAT_VERSION", 2)
            stores.write_model(store, Model())
    for action in (stores.read_model, lambda store: stores.write_model(store, Model())):
        with pytest.raises(StoreError, match="newer format 2.*upgrade care3"):
            action(store)


def test_files_from_elsewhere_are_noticed(store):
    stores.write_model(store / "other", Model())
    shutil.copy(store / "care3.h5", store / "other")
    with pytest.raises(StoreError, match="this result is stale"):
        stores.read_result(store / "other")
    shutil.copy(store / "other" / "carecv.h5", store)
    with pytest.raises(StoreError, match="belong to another system"):
        stores.read_model(store)
    shutil.copy(store / "covrge.h5", store / "caredf.h5")
    with pytest.raises(StoreError, match="a covrge file, not a caredf file"):
        stores.read_model(store)


def test_a_result_lasts_only_as_long_as_its_model(store):
    old = stores.write_model(store, Model.model_validate(DECK))
    assert stores.read_result(store) == RESULT
    stores.write_model(store, Model())
    assert not (store / "care3.h5").exists()
    with pytest.raises(StoreError, match="changed while it was being solved"):
        stores.write_result(store, RESULT, old)


def test_stale_or_missing_functions_name_the_command_to_run(store):
    for needed, pairs in (({"aa": "old", "bb": "voter"}, []), ({"aa": "voter"}, [("aa", "bb")])):
        with pytest.raises(StoreError, match=r"stale for voter.*\(run: covrge "):
            stores.read_coverage_functions(store, needed, pairs)
    (store / "covrge.h5").unlink()
    with pytest.raises(StoreError, match=r"not been computed \(run: covrge "):
        stores.read_coverage_functions(store, {"aa": "voter"})
    assert not stores.read_coverage_functions(store, {}).faults
    assert not stores.reusable_coverage_functions(store).faults
