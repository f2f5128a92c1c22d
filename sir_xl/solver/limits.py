"""The sizes beyond which a call is refused, so that no input freezes a spreadsheet."""

MAX_ROWS = 1_000_000
MAX_FIXED_STEPS = 5_000_000
