"""Helpers and expected values that several test files share."""
