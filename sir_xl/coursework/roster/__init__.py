"""Finds the students, with their names and ids, in a class list or a course site's export.

Start with `class_list`. To find the columns it first asks each course site whether the file is
its export. Failing that, `headings` looks for words such as "Surname", and failing that,
`list_columns` goes by what the columns hold.
"""
