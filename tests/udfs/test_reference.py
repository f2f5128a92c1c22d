from sir_xl import udfs
from tests.support.reference import assert_matches, each_case
from tests.support.results import assert_valid_or_error


@each_case
def test_reference_case(case):
    result = getattr(udfs, case["function"])(*case["args"])
    assert_matches(case, result)
    assert_valid_or_error(result)
