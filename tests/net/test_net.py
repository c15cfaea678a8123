import re

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import cosim
from net import coverage, fuzz
from net.checks import failures
from net.found import FOUND
from net.known import KNOWN, known_fault
from net.left_out import LEFT_OUT
from net.scenarios import can_run, random_case

PARTS = 4  # so that the tests' processes share the work


@pytest.mark.parametrize("part", range(PARTS))
@settings(max_examples=14, phases=[Phase.generate])  # a smaller seed is no smaller scenario
@given(number=st.integers(0, 10**6))
def test_what_always_holds(part, number):
    case = random_case(seed := PARTS * number + part)
    if can_run(case):
        found = [each for each in failures(case) if known_fault(case, each) is None]
        assert not found, f"`make fuzz SEED={seed}` shrinks it.\n{found[0].details}"


def test_every_model_and_key_is_drawn_or_has_a_reason():
    used = {path for seed in range(1500) for path in coverage.used(random_case(seed))}
    lacking = set(coverage.registered()) - used
    matches = {
        pattern: {path for path in lacking if re.match(f"(?:{pattern})( |$)", path)}
        for pattern in LEFT_OUT
    }
    assert sorted(lacking.difference(*matches.values())) == []
    assert [pattern for pattern, paths in matches.items() if not paths] == []


@pytest.mark.xfail(strict=True, raises=AssertionError)
@pytest.mark.parametrize("name", KNOWN)
def test_a_known_fault(name):
    example = KNOWN[name].example
    found = failures(example)
    if others := [each for each in found if known_fault(example, each) != name]:
        pytest.fail(f"The example fails for another reason:\n{others[0].details}")
    assert not found


def without_vat(self, reading):
    return ()


def test_a_wrong_bill_is_shrunk_to_a_scenario_file(monkeypatch, tmp_path):
    def is_small_and_taxed(case):
        is_taxed = "vat" in case.components["tariff"]
        return (
            is_taxed
            and len(case.components) <= 7
            and case.steps < 30
            and not case.named("optimizer")
        )

    seed = next(seed for seed in range(1000) if is_small_and_taxed(random_case(seed)))
    monkeypatch.setattr("cosim_tariff.on_the_bill.Vat.bill", without_vat)
    assert fuzz.check(seed, tmp_path) == fuzz.FAILED
    results = cosim.run(tmp_path / f"{seed}/scenario.yml", tmp_path / "run", report=False)
    assert len(results.kpis) == results.steps_completed == 1
    assert len(results.components) <= 3
    assert "vat:" in (tmp_path / f"{seed}/scenario.yml").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", FOUND)
def test_a_fault_that_it_found_stays_mended(name):
    assert failures(FOUND[name]) == []
