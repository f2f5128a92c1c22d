"""Epidemic models as spreadsheet functions.

The public modules are `sir_xl.udfs` (the worksheet functions) and `sir_xl.solver`.
"""

__version__ = "1.0.0"
