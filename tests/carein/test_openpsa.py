from math import exp, expm1

import pytest

import care3
from tests.decks import FIXTURES

A, B, C = (f'<basic-event name="{name}"/>' for name in "abc")
TIME = "<system-mission-time/>"


def numbers(*values):
    return "".join(f'<float value="{value}"/>' for value in values)


def define(kind, name, body, extra=""):
    return f'<define-{kind} name="{name}" {extra}>{body}</define-{kind}>'


EVENTS = "".join(
    define("basic-event", n, numbers(p)) for n, p in (("a", 0.1), ("b", 0.2), ("c", 0.5))
)


@pytest.fixture
def written(tmp_path):
    def write(body, name="model.xml", before=""):
        path = tmp_path / name
        path.write_text(f"{before}<opsa-mef>\n{body}\n</opsa-mef>", encoding="utf-8")
        return path

    return write


def tree(formula, more=""):
    return define("fault-tree", "ft", define("gate", "top", formula) + more + EVENTS)


def valued(expression, more=""):
    return tree('<event name="x"/>', define("basic-event", "x", expression) + more)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        (f"<label>One input</label>{A}", 0.1),
        (f"<label>One input</label><and>{A}</and>", 0.1),
        (f"<or>{A}<and>{B}<not>{C}</not></and></or>", 0.19),
        (f'<atleast min="2">{A}{B}{C}</atleast>', 0.15),
        (f"<xor>{A}{B}</xor>", 0.26),
        (f"<nand>{A}{B}</nand>", 0.98),
        (f"<nor>{A}{B}</nor>", 0.72),
        (f"<iff>{A}{B}</iff>", 0.74),
        (f"<imply>{A}{B}</imply>", 0.92),
        (f'<cardinality min="1" max="1">{A}{B}</cardinality>', 0.26),
        (f'<cardinality min="0" max="0">{A}{B}</cardinality>', 0.72),
        (f'<and>{A}<constant value="true"/></and>', 0.1),
        ('<constant value="false"/>', 0),
        (f'<and>{A}<house-event name="on"/></and>', 0.1),
        (f'<and>{A}<event name="off" type="house-event"/></and>', 0),
    ],
)
def test_formulas_need_no_mission_time(written, formula, expected):
    houses = define("house-event", "on", '<constant value="true"/>') + define(
        "house-event", "off", ""
    )
    assert care3.solve(written(tree(formula, houses))).final == pytest.approx(expected, 1e-12, 0)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        (f"<exponential>{numbers(1e-19)}{TIME}</exponential>", 1e-18),
        (f"<exponential>{numbers(1e-19, 10)}</exponential>", 1e-18),
        (f"<exponential>{numbers(1e-70, 10)}</exponential>", 1e-69),
        (f"<exponential>{numbers(0.01)}<div>{TIME}{numbers(2)}</div></exponential>", -expm1(-0.05)),
        ('<exponential><parameter name="h"/><parameter name="span"/></exponential>', -expm1(-0.3)),
        (f"<Weibull>{numbers(20, 2, 0)}{TIME}</Weibull>", -expm1(-0.25)),
        (f"<Weibull>{numbers(20, 2, 5, 15)}</Weibull>", -expm1(-0.25)),
        (f"<sub>{numbers(1)}<add>{numbers(0.5, -0.25)}</add>{numbers(0.5)}</sub>", 0.25),
        (f"<pow>{numbers(-0.5, 2)}</pow>", 0.25),
        (f"<ite><lt>{numbers(2, 1)}</lt>{numbers(0.1, 0.2)}</ite>", 0.2),
        (f'<switch><case><bool value="true"/>{numbers(0.3)}</case>{numbers(0.2)}</switch>', 0.3),
        (f"<uniform-deviate>{numbers(0.1, 0.3)}</uniform-deviate>", 0.2),
        (f"<normal-deviate>{numbers(0.1, 0.01)}</normal-deviate>", 0.1),
        (f"<lognormal-deviate>{numbers(0.1, 3, 0.95)}</lognormal-deviate>", 0.1),
        (f"<lognormal-deviate>{numbers(-5, 2)}</lognormal-deviate>", exp(-3)),
        (f"<gamma-deviate>{numbers(2, 0.1)}</gamma-deviate>", 0.2),
        (f"<beta-deviate>{numbers(1, 3)}</beta-deviate>", 0.25),
        (
            f"<histogram>{numbers(0)}<bin>{numbers(0.2, 1)}</bin>"
            f"<bin>{numbers(0.4, 3)}</bin></histogram>",
            0.25,
        ),
    ],
)
def test_values(written, expression, expected):
    parameters = define("parameter", "h", numbers(0.01), 'unit="hours-1"')
    parameters += define("parameter", "span", f'<mul><int value="3"/>{TIME}</mul>')
    result = care3.solve(written(valued(expression, parameters)), time=10)
    assert result.final == pytest.approx(expected, rel=1e-12, abs=0)


def test_private_names_are_found_from_inside_and_by_their_path(written):
    inside = define("gate", "g", A) + define("basic-event", "a", numbers(0.3))
    component = define("component", "part", inside, 'role="private"')
    model = tree(f'<and>{A}<gate name="part.g"/><gate name="ft.part.g"/></and>', component)
    assert care3.solve(written(model)).final == pytest.approx(0.03)


def test_a_model_may_span_files(written):
    logic = written(define("fault-tree", "ft", define("gate", "top", f"<and>{A}{B}</and>")))
    data = written(f"<model-data>{EVENTS}</model-data>", "data.xml")
    assert care3.solve(care3.load(data, logic)).final == pytest.approx(0.02)
    with pytest.raises(care3.InputError, match="basic-event a is not defined"):
        care3.load(logic)


def test_the_example_needs_a_time_and_has_a_parameter():
    path = FIXTURES / "trees" / "brakes.xml"
    expected = 1 - (1 - 1e-7) * (1 - 3e-6) * (1 - expm1(-0.1) ** 2)
    assert care3.solve(path, time=100, settings={"leak": 1e-3}).final == pytest.approx(expected)
    with pytest.raises(care3.InputError, match="no mission time"):
        care3.solve(path)


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (tree('<gate name="g"/>', define("gate", "g", '<gate name="top"/>')), "top -> g -> top"),
        (tree('<gate name="a"/>'), "a is a basic-event, not a gate"),
        (tree(A, define("gate", "a", B)), "a is already defined"),
        (tree(A + B), "one formula, not 2"),
        (tree(f"<not>{A}{B}</not>"), "<not> cannot take 2"),
        (tree(f"<pand>{A}{B}</pand>"), "<pand> is not supported"),
        (tree(f"<atleast>{A}{B}</atleast>"), "needs the attribute min"),
        (tree(f'<or min="2">{A}{B}</or>'), "<or> takes no attribute min"),
        (tree(f"<or>{A}b</or>"), "holds the text 'b'"),
        (tree(f"<or>{A}"), "not well-formed XML"),
        (tree(A, define("CCF-group", "pumps", "")), "<define-CCF-group> is not supported"),
        (tree(A) + define("event-tree", "et", ""), "<define-event-tree> is not supported"),
        (valued(""), "x has no probability"),
        (valued(numbers(1.5)), "between 0 and 1"),
        (valued(numbers("1,5")), "1,5 is not a finite number"),
        (valued(f"<GLM>{numbers(0, 1, 1)}{TIME}</GLM>"), "<GLM> is not supported"),
        (valued(f"<mul>{numbers(1e-6)}{TIME}</mul>"), "mission time is supported only"),
        (valued(f"<Weibull>{numbers(20, 2, 1)}{TIME}</Weibull>"), "time shift must be 0"),
        (
            valued('<parameter name="p"/>', define("parameter", "p", '<parameter name="p"/>')),
            "cycle",
        ),
        (
            valued('<parameter name="p"/>', define("parameter", "p", numbers(1), 'unit="fit"')),
            "fit",
        ),
        (tree("<not>" * 300 + A + "</not>" * 300), "nested deeper"),
    ],
    ids=lambda value: value[:20],
)
def test_mistakes_are_named_with_their_line(written, body, expected):
    with pytest.raises(care3.InputError, match=f"model.xml:2: .*{expected}"):
        care3.load(written(body))


@pytest.mark.parametrize(
    "doctype",
    [
        '<!DOCTYPE opsa-mef [<!ENTITY x "a"><!ENTITY y "&x;&x;">]>',
        '<!DOCTYPE opsa-mef [<!ENTITY y SYSTEM "other.xml">]>',
        '<!DOCTYPE opsa-mef SYSTEM "other.dtd">',
    ],
)
def test_entities_are_refused(written, doctype):
    with pytest.raises(care3.InputError, match="model.xml:1: .*entity expansion"):
        care3.load(written(tree('<event name="&y;"/>'), before=doctype))


def test_a_bare_doctype_is_harmless(written):
    assert care3.solve(written(tree(A), before="\n<!DOCTYPE opsa-mef>")).final == 0.1
