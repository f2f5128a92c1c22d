"""Makes the rows that go back to the sheet.

Start with `spill`, which says what a cell can be given. Each other module serves one family of
worksheet functions: it lays out their results, and reads any argument that only they have.
"""
