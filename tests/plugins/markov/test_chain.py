import itertools
from datetime import date

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim_markov.chain import Categorical
from cosim_markov.days import day_of
from cosim_markov.walk import Walk

MONDAY = day_of(date(2024, 1, 8))
WAYS = list(itertools.product(["medoid", "random", "closest"], ["matrix", "random", "closest"]))


def draw(chain, *way, first=MONDAY, days=10, count=20, seed=0):
    ((rows, likelihood),) = Walk(chain, *way).scenarios(first, days, count, seed)
    return rows, likelihood


def test_the_papers_worked_draws():
    # Section 2.4: the row (0, 2/3, 1/3) leads from 0.1 to the second cluster, and 0.8 to the third.
    row = Categorical.of(np.array([0, 1, 1, 1]), np.array([0, 2, 1, 1]))
    assert row.matrix()[1] == pytest.approx([0, 2 / 3, 1 / 3])
    outcomes, likelihood = row.draw(np.array([1, 1]), np.array([0.1, 0.8]))
    assert list(outcomes) == [1, 2]
    assert np.exp(likelihood) == pytest.approx([2 / 3, 1 / 3])


@pytest.mark.parametrize(("hour", "weekend"), [(9, False), (23, False), (23, True)])
def test_transitions_are_the_counts_of_equation_1(fitted, frame, hour, weekend):
    """From February's weekdays, to the next hour, to the next weekday, and to Saturday."""
    chain = fitted(frame)
    now, then = frame.index, frame.index + pd.Timedelta(hours=1)
    medoids = pd.Series(chain.medoid_rows, now)
    source = (now.month == 2) & (now.day_of_week < 5) & (now.hour == hour)
    target = (then.month == 2) & ((then.day_of_week >= 5) == weekend)
    pairs = (medoids[source & target], medoids.shift(-1)[source & target])
    counted = pd.crosstab(*pairs, normalize="index")
    classes = chain.classes[2, hour], chain.classes[2 + weekend, (hour + 1) % 24]
    matrix = chain.transitions(*classes).matrix()
    labels = (chain.row_labels[axis.astype(int)] for axis in counted.axes)
    assert matrix[np.ix_(*labels)] == pytest.approx(counted.to_numpy())
    assert matrix.sum(axis=1) == pytest.approx(1)


def test_a_cluster_without_a_successor_goes_by_size(fitted, frame):
    frame.loc["2023-01-10 09:00", "load"] = 50
    frame.loc["2023-01-10 10:00", "pv"] = np.nan
    chain = fitted(frame)
    outlier = chain.row_labels[frame.index.get_loc("2023-01-10 09:00")]
    sizes = np.bincount(chain.clusters[10].labels)
    assert chain.transitions(9, 10).matrix()[outlier] == pytest.approx(sizes / 21)
    assert "1 steps without a value" in chain.notes()[0]


@pytest.mark.parametrize("way", WAYS)
def test_every_state_was_measured_in_the_same_class(fitted, frame, way):
    frame.iloc[np.random.default_rng(1).choice(len(frame), 200), 0] = np.nan
    chain = fitted(frame)
    rows, _ = draw(chain, *way, days=60)
    assert not frame.iloc[rows.ravel()].isna().any(axis=None)
    drawn = frame.index[rows.ravel()]
    asked = pd.date_range("2024-01-08", periods=60 * 24, freq="h").repeat(20)
    assert np.array_equal(drawn.month, asked.month)
    assert np.array_equal(drawn.hour, asked.hour)
    assert np.array_equal(drawn.day_of_week >= 5, asked.day_of_week >= 5)
    assert np.array_equal(chain.medoid_rows[rows], rows) == (way[0] == "medoid")


@pytest.mark.parametrize("way", WAYS)
def test_probabilities_sum_to_one_and_match_frequencies(fitted, frame, way):
    chain = fitted(frame["2023-01-02":"2023-01-08"], clusters=2, step=12 * 3600)
    rows, likelihood = draw(chain, *way, first=MONDAY + 4, days=2, count=2000)
    _, firsts, counts = np.unique(rows, axis=1, return_index=True, return_counts=True)
    assert np.exp(likelihood[firsts]).sum() == pytest.approx(1)
    assert counts / 2000 == pytest.approx(np.exp(likelihood[firsts]), abs=0.03)


def test_closest_takes_the_nearest_member_and_the_nearest_first_cluster(fitted, frame):
    chain = fitted(frame)
    points = ((frame - frame.mean()) / frame.std()).to_numpy()
    path = draw(chain, "closest", "closest", count=1)[0][:, 0]
    for slot, (before, row) in enumerate(itertools.pairwise(path), 1):
        medoid = chain.medoid_rows[row]
        members = np.flatnonzero(chain.medoid_rows == medoid)
        assert row == members[np.linalg.norm(points[members] - points[before], axis=1).argmin()]
        if slot % 24 == 0:
            rivals = np.unique(chain.medoid_rows[chain.row_classes == chain.row_classes[row]])
            gaps = np.linalg.norm(points[rivals] - points[chain.medoid_rows[before]], axis=1)
            assert medoid == rivals[gaps.argmin()]


def test_only_the_matrix_carries_alternating_days_over_midnight(fitted, frame):
    load = pd.DataFrame({"load": frame.index.day_of_year % 2}, frame.index)
    chain = fitted(load)
    flips = {}
    for join in ("matrix", "random", "closest"):
        rows, _ = draw(chain, "medoid", join, days=5, count=100)
        flips[join] = np.abs(np.diff(chain.history.states[rows[::24], 0], axis=0)).mean()
    assert flips == {"matrix": 1, "random": pytest.approx(0.5, abs=0.1), "closest": 0}


def test_units_and_constant_variables_do_not_change_the_clusters(fitted, frame):
    other = frame.assign(pv=frame["pv"] * 1024, still=0.1)
    assert np.array_equal(fitted(frame).medoid_rows, fitted(other).medoid_rows)


def test_more_days_or_scenarios_keep_the_first(fitted, frame):
    chain = fitted(frame)
    few, many = (draw(chain, "random", days=size, count=size)[0] for size in (3, 9))
    assert np.array_equal(few, many[:72, :3])
    assert not np.array_equal(few, draw(chain, "random", days=3, count=3, seed=1)[0])


def test_a_month_without_weekends_borrows_and_one_without_a_whole_day_is_refused(fitted, frame):
    chain = fitted(frame[:"2023-02-02"])
    rows, _ = draw(chain, first=day_of(date(2024, 2, 10)), days=2)
    assert set(frame.index[rows.ravel()].month) == {2}
    assert chain.notes() == ["where February has no data for weekends, weekdays stand in"]
    with pytest.raises(cosim.InputError, match="February, March"):
        fitted(frame[:"2023-02-01 11:00"]).require(MONDAY + np.arange(60))
