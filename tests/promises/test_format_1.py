"""What users stored or typed with format 1 still gives what it gave."""

import pytest

from tests.promises.outcomes import outcome_of, recorded, stored_cases

# A link holds its whole scene, so a built-in lesson may zoom where it did not without changing one.
ZOOMED_SINCE = {"lesson: threshold.2": "window", "lesson: trust.3": "series-window"}


def differences(then, now, place=""):
    """A later release may add keys to a table, but may drop or alter none."""
    if isinstance(then, dict) and isinstance(now, dict):
        for key, value in then.items():
            yield from differences(value, now.get(key, "missing"), f"{place}/{key}")
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        for index, pair in enumerate(zip(then, now, strict=True)):
            yield from differences(*pair, f"{place}/{index}")
    elif now != (pytest.approx(then, rel=1e-5, abs=1e-8) if isinstance(then, float) else then):
        yield f"{place}: was {then!r}, is {now!r}"


@pytest.mark.parametrize("case", recorded(), ids=lambda case: case[:70])
def test_it_gives_what_it_gave(case):
    found = differences(recorded()[case], outcome_of(case))
    places = [f"/values/{ZOOMED_SINCE[case]}"] if case in ZOOMED_SINCE else []
    assert [one.partition(": was '', is ")[0] for one in found] == places


def test_all_that_is_stored_has_an_outcome():
    assert len(stored_cases()) > 70 and set(stored_cases()) <= set(recorded())


@pytest.mark.parametrize(
    "now", [{}, {"a": [1.001, "x"]}, {"a": [1.0, "y"]}, {"a": [1.0]}, {"a": "missing"}]
)
def test_a_difference_is_seen(now):
    then = {"a": [1.0, "x"]}
    assert list(differences(then, now)) and not list(differences(then, then | {"new": 2}))
