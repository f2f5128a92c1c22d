"""The tables that people lay out: models, values, changes and data."""
