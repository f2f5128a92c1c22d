"""Puts the marks into a course site's own export, to be uploaded, for `sir-xl gradebook`.

In the order in which the command uses them: `export_file` reads the export, `columns` chooses the
column to fill, and `filling` decides each grade, with `matching` to find each student's row. Then
`export_file` writes the upload. What differs between sites is in `coursework.sites`.
"""
