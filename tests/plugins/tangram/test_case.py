import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cosim
from cosim_tangram.case import Case, read_case
from cosim_tangram.drawing import chart

HEAD = "production: [[0, 0], [0, 2], [6, 2], [6, 0]]\ndemands:\n  good: [[0, 1], [1, 1]]\n"


@pytest.mark.parametrize(
    ("demand", "cause"),
    [
        ("[[0, 0], [0, 1], [3, 0], [3, 1]]", "crosses itself"),
        ("[[0, 0], [3, 1], [0, 1], [3, 0]]", "crosses itself"),
        ("[[0, 0], [3, 1], [3, 0], [0, 1]]", "crosses itself"),
        ("[[0, 0], [0, 1], [3, 1], [2, 2], [4, 2], [4, 0]]", "turns back, at [2, 2]"),
        ("[[0, 0], [1, -1], [2, 0]]", "negative power"),
        ("{power: [1, -500 W], step: 1 h}", "negative power, -0.5 kW"),
        ("[[0, 1], [7, 1]]", "7 h, which is longer than its window"),
        ("{power: 1, duration: 3 h, earliest: 1, deadline: 3}", "longer than its window"),
        ("{parts: [[[0, 1], [4, 1]], [[0, 1], [3, 1]]]}", "longer than its window"),
        ("[[0, 0], [3, 0]]", "draws no energy"),
        ("[[1, 0], [1, 2]]", "no duration"),
        ("[[0, 1, 2], [1, 1]]", "not a pair"),
        ("[[0, 1], [1, .nan]]", "not a number"),
        ("[[0, 1], [1, 1e999]]", "out of range"),
        ("[]", "has no outline"),
        ("{power: 1, duration: 15}", "has no unit"),
        ("{power: 1 kWh, duration: 1 h}", "does not convert"),
        ("{power: 1}", "'duration' or 'step'"),
        ("{power: 1, duration: 1 h, dedline: 3}", "Did you mean 'deadline'"),
        ("{power: 1, duration: 1 h, max_pause: 1 h}", "goes with 'parts'"),
        ("{outline: [[0, 1], [1, 1]], start: 3}", "goes with 'power'"),
        ("{file: none.csv, timezone: UTC}", "cannot be read"),
    ],
)
def test_a_bad_demand_is_refused_by_name_and_line(cli, case_file, demand, cause):
    status, output, errors = cli("tangram", case_file(f"{HEAD}  kiln: {demand}\n"))
    assert (status, output) == (2, "")
    assert "case.yml:4: demands.kiln" in errors
    assert cause in errors


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not a Tangram case"),
        (HEAD + "version: 2", "version: is not one"),
        (HEAD.replace("[0, 2]", "[0, -2]"), "production.outline.1.1: has a negative power"),
        ("production: [[0, 1], [1, 1]]\ndemands: {}", "demands: is empty"),
        (HEAD + "prices: {buy: 0.1, sell: 0.2}", "above the buying price"),
        (HEAD + "prices: {buy: [[2, 0.1]]}", "no price from hour 0"),
        (HEAD + "prices: {buy: [[0, 0.1], [0, 0.2]]}", "rising hours"),
        (HEAD + "".join(f"  d{n}: []\n" for n in range(200)), "limit of 200"),
        (HEAD + f"  d: {{step: 1 s, power: {[1] * 5001}}}", "limit is 5,000"),
    ],
    ids=range(9),
)
def test_a_bad_case_is_refused(case_file, text, cause):
    with pytest.raises(cosim.InputError, match=cause):
        read_case(case_file(text))


def test_mistakes_come_together(case_file):
    with pytest.raises(cosim.InputError) as caught:
        read_case(case_file(HEAD + "  a: [[0, -1], [1, 1]]\n  b: {power: 1}\n  c: [[0, 1], [1]]"))
    assert [problem.line for problem in caught.value.problems] == [4, 5, 6]


@pytest.mark.parametrize(
    "shape",
    [
        "[[1, 0], [1, 2], [2, 2], [2, 1], [3, 1], [3, 0]]",
        "[[1, 2], [2, 2], [2, 1], [3, 1]]",
        "[[1, 0], [1, 2], [2, 2], [2, 1], [3, 1], [3, 0], [1, 0]]",
        "[[1, 0], [3, 0], [3, 1], [2, 1], [2, 2], [1, 2]]",
        "[['01:00', 2000 W], [120 min, 2], [2, 1], [3, 1 kW]]",
        "{power: [2, 1], step: 60 min, start: 1}",
        "{sum: {roof: {power: 1, duration: 2 h, start: 1}, wind: [[1, 1], [2, 1]]}}",
        "{sum: [{power: [0, 1], between: line, step: 1 h, start: 1}, [[1, 2], [2, 1], [3, 1]]]}",
        "{file: day.csv, timezone: Europe/Paris, day: 2024-06-04}",
    ],
)
def test_spellings_of_one_outline(case_file, tmp_path, shape):
    rows = [
        f"2024-06-0{3 + h // 24} {h % 24:02}:00,{ {25: 2000, 26: 1000, 9: 7}.get(h, 0) }"
        for h in range(48)
    ]
    (tmp_path / "day.csv").write_text("\n".join(["time,pv (W)", *rows]))
    _, puzzle = read_case(case_file(f"production: {shape}\ndemands:\n  d: {shape}"))
    hours = np.array([1, 1.5, 2, 2.5, 3, 24])
    assert puzzle.production.energy_until(hours) == pytest.approx([0, 1, 2, 2.5, 3, 3])
    assert (puzzle.preferred[0], puzzle.durations[0]) == (1, 2)


values = st.recursive(
    st.sampled_from([None, True, 0, 1, 2.5, -1, 1e300, "1 h", "x", "", "line"]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(
            st.sampled_from(["power", "step", "sum", "parts", "outline", "between", "buy"]), inner
        )
    ),
)


@given(values, values, values)
def test_any_data_is_read_or_refused_with_a_remedy(production, demand, prices):
    good = {"production": [[0, 1], [9, 1]], "demands": {"d": [[0, 1], [1, 1]]}}
    for change in ({"production": production}, {"demands": {"d": demand}}, {"prices": prices}):
        try:
            assert Case.read(good | change).puzzle().pieces
        except cosim.InputError as error:
            assert all(problem.remedy for problem in error.problems)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--step", "5 min"], "goes with --method exact"),
        (["--method", "exact", "--step", "1 s"], "limit of 4,000,000"),
        (["--time-limit", "0 s"], "above 0"),
        (["--plot", "case.yml", "--force"], "web page"),
        (["--plot", "nowhere/fit.html"], "no folder"),
    ],
)
def test_bad_options_are_refused(cli, case_file, options, cause):
    status, _, errors = cli("tangram", case_file(HEAD), *options)
    assert status == 2
    assert cause in errors


def test_the_schedule_is_printed_and_drawn_with_names_as_text(cli, case_file, tmp_path):
    path = case_file(HEAD + "  '<b>[red]x': {power: 1, duration: 90 min, earliest: '04:30'}")
    status, output, _ = cli("tangram", path, "--plot", "fit.html")
    assert status == 0
    assert re.search(r"<b>\[red\]x +4.500 +6.000 +04:30-06:00 +1.500", output)
    page = (tmp_path / "fit.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;[red]x" in page
    assert "<b>[red]" not in page
    assert "--force" in cli("tangram", path, "--plot", "fit.html")[2]


def test_the_drawn_areas_are_the_energies(case_file):
    case = "production: [[0, 0], [4, 2]]\ndemands: {a: [[0, 1], [3, 1]], b: [[0, 1], [1, 1]]}"
    traces = chart(read_case(case_file(case))[1], np.array([0.0, 2.0])).data
    areas = {t.name: np.diff(t.x) @ np.convolve(t.y, [0.5, 0.5], "valid") for t in traces}
    expected = {"a": 3, "b": 1, "deficit": 1.75, "surplus": 1.75, "production": 4}
    assert areas == pytest.approx(expected)


def test_the_manuals_case_gives_the_printed_answer(cli, case_file):
    manual = (Path(__file__).parents[3] / "docs" / "tangram.md").read_text(encoding="utf-8")
    _, output, _ = cli("tangram", case_file(re.search(r"```yaml\n(.*?)```", manual, re.S)[1]))
    assert re.search("Mismatch.*", output)[0] in manual
    assert cli("tangram")[1] == output, "the shipped case is the manual's"
