"""Opens the files that teachers and students give us, and names the files that we give them.

`packages` opens a workbook, `text_tables` reads a CSV file or a workbook as rows of text, and
`names` makes a file name from a student's name.
"""
