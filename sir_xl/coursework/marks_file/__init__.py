"""The file of marks, which `mark` writes, a teacher may edit, and `gradebook` and `mark` read.

Read the modules in this order:

- `vocabulary` has the file's headings and statuses. The writer and the reader both use it.
- `points` reads, adds and compares numbers of points.
- `table` describes a table, `writing` saves tables as .xlsx or .csv, and `printing` sizes them.
- `reading` is the only code that takes a saved file apart again.
- `totals` decides which total counts, once a teacher has changed marks or totals.
"""
