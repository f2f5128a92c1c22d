"""The cases in tests/reference/. Each names the independent source of its figures."""

import json
from pathlib import Path

import numpy as np
import pytest

CASES = [
    case
    for path in sorted((Path(__file__).parent.parent / "reference").glob("*.json"))
    for case in json.loads(path.read_text("utf-8"))
]
each_case = pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])


def named(name):
    (case,) = (case for case in CASES if case["name"] == name)
    return case


def assert_matches(case, result):
    assert not isinstance(result, str), result
    limits = {"rtol": case.get("rtol", 0), "atol": case.get("atol", 0), "err_msg": case["source"]}
    if "value" in case:
        np.testing.assert_allclose(result, case["value"], **limits)
    elif "values" in case:
        rows = {row[0]: row for row in result}
        for name, value in case["values"].items():
            np.testing.assert_allclose(rows[name][1], value, **limits)
        for name, error in case.get("std_errors", {}).items():
            np.testing.assert_allclose(rows[name][2], error, rtol=1e-3)
    else:
        if "header" in case:
            assert list(result[0]) == case["header"]
            result = result[1:]
        if "digits" in case:
            result = [[float(f"{cell:.{case['digits']}g}") for cell in row] for row in result]
        assert np.shape(result) == np.shape(case["rows"])
        np.testing.assert_allclose(result, case["rows"], **limits)
