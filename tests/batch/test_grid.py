import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cosim
from cosim.batch.grid import MOST_RUNS, Grid, as_yaml, parse_axis


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0.1,2, -3", [0.1, 2, -3]),
        ("5 kWh,70 %", ["5 kWh", "70 %"]),
        ("[1 kW,2 kW],[3 kW, 4 kW]", [["1 kW", "2 kW"], ["3 kW", "4 kW"]]),
        ("{uniform: [1, 2], min: 1},3", [{"uniform": [1, 2], "min": 1}, 3]),
        ("'a,b.csv',c=d.csv", ["a,b.csv", "c=d.csv"]),
        ("06:00,2024-06-03 07:30,null,true", ["06:00", "2024-06-03 07:30", None, True]),
    ],
)
def test_values_are_parted_by_the_commas_outside_brackets_and_quotes(text, values):
    assert parse_axis(f"a.b={text}") == ("a.b", values)


@given(st.text("ab=,[]{}:'\"#&*!-| 1\n", max_size=14))
def test_any_text_gives_a_grid_or_a_clean_error(text):
    try:
        grid = Grid.read([f"key={text}"], 1)
    except cosim.InputError as error:
        assert "--vary" in str(error)
    else:
        assert len(list(grid)) == len(grid) > 0


@given(
    st.lists(
        st.recursive(
            st.integers(-99, 99) | st.floats(-1e30, 1e30) | st.text("é,]: #'\"a", max_size=5),
            lambda inner: st.lists(inner, max_size=2),
            max_leaves=3,
        ),
        max_size=3,
    )
)
def test_values_survive_being_written_and_read(values):
    assert parse_axis("key=" + ",".join(map(as_yaml, values)))[1] == values


def test_the_last_key_changes_fastest_and_arrays_serve_as_values():
    grid = Grid.read({"a": np.array([1, 2]), "b": ("x", "y"), "seed": [9, 4]}, 1)
    assert [tuple(each.values()) for each in grid] == [(1, "x"), (1, "y"), (2, "x"), (2, "y")]
    assert grid.seeds == [9, 4]


@pytest.mark.parametrize(
    ("vary", "seeds", "words"),
    [
        (["a"], 1, "is not KEY=A,B,C"),
        (["a="], 1, "has no values"),
        (["a=1,,2"], 1, "leave no value empty"),
        (["a=[1,2"], 1, "Close each bracket"),
        (["a=1,1"], 1, "a value comes twice"),
        (["a=1", "a=2"], 1, "in one --vary"),
        (["a.b=1,2", "a={b: 3}"], 1, "would replace a.b"),
        (["seed=1,2"], 2, "not both"),
        (["seed=-1"], 1, "whole numbers"),
        ([], 0, "--seeds cannot be 0"),
        ({"a": "5 kWh"}, 1, "needs a list"),
        ([], 10**30, "limit of 100,000"),
        ([f"key{number}=1,2" for number in range(60)], 1, "limit of 100,000"),
        ({"a": itertools.count()}, 1, "limit of 100,000"),
    ],
)
def test_a_faulty_grid_is_refused(vary, seeds, words):
    with pytest.raises(cosim.InputError, match=words):
        Grid.read(vary, seeds)


def test_the_limit_itself_is_allowed():
    assert len(Grid.read(["a=1,2"], MOST_RUNS // 2).seeds) == 50_000
