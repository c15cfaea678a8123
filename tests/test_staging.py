import pytest

import cosim


def test_a_failed_write_leaves_the_earlier_file_alone(tmp_path):
    (path := tmp_path / "a.csv").write_text("earlier")
    with pytest.raises(KeyboardInterrupt), cosim.staged(path) as partial:
        partial.write_text("half")
        raise KeyboardInterrupt
    assert [each.read_text() for each in tmp_path.iterdir()] == ["earlier"]


def test_two_writers_of_one_file_do_not_mix(tmp_path):
    path = tmp_path / "a.csv"
    with cosim.staged(path) as first, cosim.staged(path) as second:
        first.write_text("first")
        second.write_text("second")
    assert [each.read_text() for each in tmp_path.iterdir()] == ["first"]


def test_the_longest_name_can_be_written(tmp_path):
    with cosim.staged(path := tmp_path / ("a" * 255)) as partial:
        partial.write_text("whole")
    assert path.read_text() == "whole"
