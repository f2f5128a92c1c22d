"""The sizes beyond which a call is refused, so that no input freezes a spreadsheet."""

MAX_ROWS = 1_000_000
MAX_FIXED_STEPS = 5_000_000
MAX_COMPARTMENTS = 50
MAX_FLOWS = 200
MAX_RATE_LENGTH = 1_000
MAX_NESTING = 50
MAX_RESTARTS = 5_000
MAX_OBSERVATIONS = 10_000
MAX_FITTED = 12
