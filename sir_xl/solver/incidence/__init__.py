"""Answers that come straight from counts of new cases, with no model of the population."""
