"""The rules that every result of a worksheet function keeps."""

import math

import numpy as np

ERROR_STARTS = ("Error: Invalid input: ", "Error: Integration failed: ", "Error: Fit failed: ")


def assert_error(result, *words):
    assert isinstance(result, str), f"wanted an error, got {str(result)[:200]}"
    assert result.startswith(ERROR_STARTS), result
    assert len(result) <= 255
    assert not result.endswith("..."), f"the remedy was cut off: {result}"
    assert "unexpected" not in result, result
    for word in words:
        assert word in result, result


def assert_valid_or_error(result):
    """For input that may rightly be refused: the result is well formed either way."""
    if isinstance(result, str) and result.startswith("Error"):
        assert_error(result)
    else:
        assert_valid(result)


def assert_valid(result):
    """The input was accepted, and the result is cells that any spreadsheet can show."""
    assert not (isinstance(result, str) and result.startswith("Error")), result
    rows = result if isinstance(result, list) else [[result]]
    assert {type(row) for row in rows} == {list}
    assert len({len(row) for row in rows}) == 1
    for row in rows:
        for cell in row:
            assert (type(cell) is str and len(cell) <= 255) or (
                type(cell) is float and math.isfinite(cell)
            ), repr(cell)


def numbers(result):
    """The rows under the header, as an array."""
    assert not isinstance(result, str), result
    return np.array(result[1:], dtype=float)


def columns(result):
    return dict(zip(result[0], numbers(result).T, strict=True))
