"""Hazard tables and latencies from CSV files."""

import pytest

import carein
from shared.errors import InputError

HAZARD = [(0, 1.5e-4), (1200, 2.5e-4), (2400, 0.001)]
HAZARD_FILES = {
    "plain": "time,rate\n0,1.5e-4\n1200,2.5e-4\n2400,0.001\n",
    "no header": "0,1.5e-4\n1200,2.5E-04\n2400,.001",
    "semicolons": "Zeit (h);Rate (1/h)\r\n0;0,00015\r\n1200;2,5E-04\r\n2400;0,001\r\n",
    "declared delimiter": "sep=;\ntime;rate\n0;1.5e-4\n1200;2.5e-4\n2400;0.001\n",
    "tabs": "t\th(t)\n0\t0,00015\n1200\t0,00025\n2400\t0,001\n",
    "spaces": "time (h)  rate (1/h)\n   0  1.5e-4\n1200  2.5e-4\n2400  1e-3\n",
    "title and blanks": "Lot 7, A; 2024\n\nt,rate\n,\n0,1.5e-4\n\n1200,2.5e-4\n2400,1e-3\n,\n",
    "comments": "# From the vendor\ntime,rate\n0,1.5e-4\n# wear\n1200,2.5e-4\n2400,1e-3\n",
    "quoted": '"time","rate"\n"0","0,00015"\n"1200","0,00025"\n"2400","0,001"\n',
    "grouped digits": "time;rate\n0,0;1,5e-4\n1.200,0;2,5e-4\n2 400;0,001\n",
    "swapped columns": "hazard,age\n1.5e-4,0\n2.5e-4,1200\n1e-3,2400\n",
    "more columns": "n,time_h,rate_per_hour,note\n1,0,1.5e-4,new\n2,1200,2.5e-4,\n3,2400,1e-3,x\n",
    "days and FIT": "Time [days],Rate [FIT]\n0,150000\n50,250000\n100,1e6\n",
    "per million hours": "hours,failures per million hours\n0,150\n1200,250\n2400,1000\n",
    "a scaled unit": "time/h,rate (10^-6/h)\n0,150\n1200,250\n2400,1000\n",
    "raised digits": "time/h,rate (10⁻⁶ h⁻¹)\n0,150\n1200,250\n2400,1000\n",
    "lost raised digits": "time/h,rate (10-6/h)\n0,150\n1200,250\n2400,1000\n",
    "thousands": 'time,rate\n0,0.00015\n"1,200",0.00025\n"2,400.0",0.001\n',
    "units twice": "time (h),rate (1/h)\nh,-\n0,1.5e-4\n1200,2.5e-4\n2400,0.001\n",
    "a row of units": "time,rate\nday,1/day\n0,0.0036\n50,0.006\n100,0.024\n",
    "units in cells": "time,rate\n0 h,150000 FIT\n50 days,0.006 /day\n2400h,1e-3/h\n",
}
LATENCIES = [1.25e-6, 2.5e-6, 1e-5]
LATENCY_FILES = {
    "plain": "latency (ms)\n4.5\n9\n36\n",
    "decimal commas": "Latency in ms\n4,5\n9\n36\n",
    "micro sign": "Campaign 7\n\nlatency [µs]\n4500\n9000\n36000\n",
    "numbered runs": "run,injected (s),latency_ms\n1,5,4.5\n2,6,9\n3,7,36\n",
    "another name": "run;time (s)\nA;0,0045\nB;0,009\nC;0,036\n",
    "units in cells": "4.5 ms\n9000 us\n0.036 s\n",
}


def load(folder, stage, csv, encoding="utf-8"):
    (folder / "data.csv").write_bytes(csv.encode(encoding))
    (folder / "deck.toml").write_text(f"mission.time = 10\n[stages.pump]\nunits = 2\n{stage}")
    return carein.load([folder / "deck.toml"])


def with_hazard(folder, csv, encoding="utf-8"):
    return load(folder, 'hazard = { file = "data.csv" }', csv, encoding)


def with_latencies(folder, csv, delay='detect = { file = "data.csv" }'):
    return load(folder, f'rate = 1e-4\ncoverage = "found"\n[coverage.found]\n{delay}', csv)


@pytest.mark.parametrize("way", HAZARD_FILES)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_hazard_tables(way, encoding, tmp_path):
    checked = with_hazard(tmp_path, HAZARD_FILES[way], encoding)
    table = checked.timeline.model.stages["pump"].hazard.table
    assert [(float(time), float(rate)) for time, rate in table] == HAZARD
    assert checked.warnings == ()


@pytest.mark.parametrize("way", LATENCY_FILES)
def test_latencies(way, tmp_path):
    model = with_latencies(tmp_path, LATENCY_FILES[way]).timeline.model
    assert list(map(float, model.coverage["found"].detect.measured)) == LATENCIES


def test_any_delay_can_come_from_a_file_and_the_model_then_stands_alone(tmp_path):
    delays = 'detectors.file = { measured = "data.csv" }\nisolate = { file = "data.csv" }'
    deck = with_latencies(tmp_path, LATENCY_FILES["plain"], delays).model.to_deck()
    measured = {"measured": LATENCIES}
    assert deck["coverage"]["found"] == {"detectors": {"file": measured}, "isolate": measured}


def test_a_chains_rule_can_take_its_hazard_from_a_file(tmp_path):
    rule = '{ hazard = { file = "data.csv" }, set = { up = 0 } }'
    chain = f'rate = 1\n[chains.wear]\nstart.up = 1\nfails = "up == 0"\nrules = [{rule}]'
    deck = load(tmp_path, chain, HAZARD_FILES["plain"]).model.to_deck()
    assert deck["chains"]["wear"]["rules"][0]["hazard"] == {"table": list(map(list, HAZARD))}


@pytest.mark.parametrize(
    ("csv", "cause"),
    [
        ("latency (ms)\n1,250\n3\n", "data.csv:2: 1,250 is ambiguous"),
        ("latency (ms)\n1,5\n2.5\n", "data.csv:3: 2.5 does not read"),
        ("latency (ms)\ntimeout\n2\n", 'data.csv:2: "timeout" is not a number'),
        ("latency (ms)\n#N/A\n2\n", 'data.csv:2: "#N/A" is not a number'),
        ("1O ms\n2 ms\n", "data.csv:1: O ms is not a unit"),
        ("latency (m)\n2\n", "minutes or months"),
        ("latency (cycles)\n2\n", "cycles is not a unit"),
        ("latency (5-2 ms)\n2\n", "5-2 ms is not a unit"),
        ("latency (ms)\ns\n2\n", "is not clear"),
        ("4,5\n9,1\n", "not clear which"),
        ('latency (ms)\n"2\n3\n4\n', "a quote is not closed"),
        ("latency (ms)\n", "no row holds a latency"),
    ],
)
def test_what_is_in_doubt_is_refused(csv, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        with_latencies(tmp_path, csv)


def test_a_heading_that_may_hide_a_unit_earns_a_warning(tmp_path):
    (warning,) = with_hazard(tmp_path, "Jahre,rate\n0,1e-4\n20,1e-4\n").warnings
    assert (warning.line, warning.message) == (1, '"Jahre" names no unit, so hours are assumed')


def test_a_unit_that_stands_only_in_a_title_earns_a_warning(tmp_path):
    (warning,) = with_hazard(tmp_path, "Wear, in years\n\ntime,rate\n0,1e-4\n20,1e-4\n").warnings
    assert (warning.line, "speaks of years" in warning.message) == (1, True)
