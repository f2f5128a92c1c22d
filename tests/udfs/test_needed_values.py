import pytest

from sir_xl.udfs import SIR_EXPLAIN
from tests.support.models import INFECTION, RECOVERY, table
from tests.support.results import assert_error

EQUATIONS = [["dS/dt = -beta*S*I/N"], ["dI/dt = beta S I/N - gamma*I"], ["dR/dt = gamma*I"]]


def statuses(model, values, changes=None):
    header, *rows = SIR_EXPLAIN(model, values, changes, "values")
    assert header == ["name", "status"]
    found = {}
    for name, status in rows:
        found.setdefault(status, set()).add(name)
    return found


@pytest.mark.parametrize("model", ["SIR", EQUATIONS, [INFECTION, RECOVERY]])
def test_every_missing_and_unused_name_is_listed_at_once(model):
    assert statuses(model, [[None, None]] * 3) == {"missing": {"S", "I", "R", "beta", "gamma"}}
    assert statuses(model, [["S", 990], ["I", None], ["beta", "R0*gamma"], ["gama", 0.1]]) == {
        "missing": {"I", "R", "R0", "gamma"},
        "given": {"S", "beta"},
        "not used": {"gama"},
    }


def test_other_spellings_changes_and_declarations_count_as_used():
    values = [["S0", 990], ["i", 10], ["R(0)", 0], ["β", 0.3], ["Recovery rate (gamma)", 0.1]]
    values += [["low", 0.1], ["infected compartments", "I"]]
    assert statuses("SIR", values, [["L", "beta", "low"]]) == {
        "missing": {"L"},
        "given": {name for name, _ in values},
    }


def test_groups_and_their_contacts_count_as_used():
    values = [["name", "a", "b"], ["S", 500, 490], ["I", 10, 0], ["R", 0, 0], ["beta", 0.1, 0.2]]
    values += [["contacts of a", 2, 1], ["contacts of b", 1, 1], ["mu", 1, 2]]
    found = statuses("SIR", values)
    assert (found["missing"], found["not used"]) == ({"gamma"}, {"mu"})


def test_a_stand_in_that_does_not_suit_is_not_reported_as_a_fault():
    assert statuses("SIR", table(S="town - I"))["missing"] == {"town"}


def test_another_fault_is_still_an_error():
    assert_error(SIR_EXPLAIN([["dI/dt = -gamma*"]], table(), None, "values"), "ends")


def test_the_reading_lacks_only_the_reasons():
    model, values = "dX/dt = r*X", [["X", 1], ["r", 0.1]]
    whole = SIR_EXPLAIN(model, values)
    assert any(item.startswith("no ") for item, _ in whole)
    expected = [row for row in whole if not row[0].startswith("no ")]
    assert SIR_EXPLAIN(model, values, None, "reading") == expected
