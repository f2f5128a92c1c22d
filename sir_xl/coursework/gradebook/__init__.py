"""Puts the marks into a course site's own export, to be uploaded."""
