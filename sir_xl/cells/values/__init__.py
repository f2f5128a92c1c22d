"""Reads what one argument or one cell holds: numbers, dates, text and ranges.

Start with `kinds`, which hides how the hosts differ over blanks and errors. `ranges` gives an
argument its shape, and `scalars` reads one that is a single value. `number_text` and `date_text`
read the numbers and dates that a cell holds as text.
"""
