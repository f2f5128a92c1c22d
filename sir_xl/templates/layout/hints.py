"""Builds formulas that tell a student of a usual slip, without giving the answer.

They use only the spreadsheet's own functions, and work with either decimal mark. A hint has one
line at the edge of the page, so each is short.
"""

from sir_xl.templates.layout.formulas import Formula, constant

WORDS = "Type a number, no words."
USE_POINT = "Use a point, not a comma."
USE_COMMA = "Use a comma, not a point."
FRACTION = "Start a fraction with =."
BROKEN_FORMULA = "This formula has an error."

PERCENTAGE = "A percentage? Then add the % sign."
TOO_LARGE = "Out by 100 times. Is it a percentage?"
TOO_SMALL = "Too small by 100 times. Check any %."
THOUSANDS = "Out by 1,000. Check commas and points."
SIGN = "Check the sign."
ROUNDED = "Close. Give three significant figures."
DATE = "If it was a fraction, start it with =."
NO_ANSWER = "Not checked: see the top of the sheet."

# A slip is recognised if mending it brings the number this near the answer, as a share of it.
_NEAR = 0.05
# Further off than this share, a round number is a guess and not a rounded answer.
_MOST_ROUNDING = 0.2
# A typed 2/3 becomes a day of the current year. These are the serial numbers of 2023 and 2064.
_FIRST_DATE, _LAST_DATE = 45_000, 60_000


def for_text(cell: str) -> Formula:
    """Returns the hint for the cell at this address if it holds no number, and else ""."""
    hint = _first_of(
        [
            (f"OR(ISBLANK({cell}),ISNUMBER({cell}))", ""),
            (f"ISERROR({cell})", BROKEN_FORMULA),
            # MID(1/2,2,1) is the decimal mark of the student's spreadsheet.
            (f'AND(MID(1/2,2,1)=".",{_is_digits_with(cell, ",")})', USE_POINT),
            (f'AND(MID(1/2,2,1)=",",{_is_digits_with(cell, ".")})', USE_COMMA),
            (_is_digits_with(cell, "/"), FRACTION),
            # Calc turns a typed 1/2, 1/4 or 3/4 into one character.
            (f'ISNUMBER(FIND(LEFT({cell},1),"½¼¾"))', FRACTION),
        ],
        otherwise=WORDS,
    )
    return Formula(hint, "")


def for_wrong_number(cell: str, answer: Formula, is_share: bool) -> Formula:
    """Returns the hint for the wrong number at this address, or "" if no slip explains it.

    The answer may be costly, so it is worked out once. Its ratio to the typed number is compared
    with the ratio that each slip would give, and at most one can match.
    """
    slips = {
        0.01: PERCENTAGE if is_share else TOO_LARGE,
        100: TOO_SMALL,
        0.001: THOUSANDS,  # 0,667 is read as 667 where the comma marks thousands
        -1: SIGN,
        1: ROUNDED,
    }
    ratios = _array(list(slips))
    is_rounding = _array([int(ratio == 1) for ratio in slips])
    numbers = _array(list(range(1, len(slips) + 1)))
    distance = f"({answer.text})/{cell}/{ratios}-1"
    allowed = f"{_NEAR}*(1-{is_rounding})+{_rounding(cell)}*{is_rounding}"
    # Squares stand in for ABS, which not every engine applies to an array.
    slip_number = f"SUMPRODUCT((({distance})^2<=({allowed})^2)*{numbers})"
    is_date = f"AND({cell}=INT({cell}),{cell}>{_FIRST_DATE},{cell}<{_LAST_DATE})"
    no_slip = _first_of([(is_date, DATE)], otherwise="")
    choices = ",".join(constant(hint).text for hint in slips.values())
    # With a bad input, or without the functions, there is no answer to compare with.
    hint = f"IFERROR(CHOOSE(1+{slip_number},{no_slip},{choices}),{constant(NO_ANSWER).text})"
    text = f'IF({cell}=0,"",{hint})'
    return Formula(text, "", calls_add_in=answer.calls_add_in)


def _rounding(cell: str) -> str:
    """Returns how far rounding can have moved the cell's number, as a share of it.

    That is half a unit of its last figure if it has only one or two figures, and else 0.
    """
    exponent = f"INT(LOG10(ABS({cell})))"
    has_one_figure = f"{cell}=ROUND({cell},-{exponent})"
    has_two_figures = f"{cell}=ROUND({cell},1-{exponent})"
    half_unit = f"IF({has_one_figure},0.5,IF({has_two_figures},0.05,0))*POWER(10,{exponent})"
    return f"MIN({_MOST_ROUNDING},{half_unit}/ABS({cell}))"


def _is_digits_with(cell: str, mark: str) -> str:
    """Returns a test that the text has this mark, and is a number without marks or %."""
    digits = cell
    for sign in (",", ".", "/", "%"):
        digits = f'SUBSTITUTE({digits},"{sign}","")'
    return f'AND(ISNUMBER(FIND("{mark}",{cell})),ISNUMBER({digits}+0))'


def _first_of(cases: list[tuple[str, str]], otherwise: str) -> str:
    """Returns nested IFs that give the hint of the first condition that holds."""
    text = constant(otherwise).text
    for condition, hint in reversed(cases):
        text = f"IF({condition},{constant(hint).text},{text})"
    return text


def _array(numbers: list[float]) -> str:
    return "{" + ",".join(f"{number:g}" for number in numbers) + "}"
