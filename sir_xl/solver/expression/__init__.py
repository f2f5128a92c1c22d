"""The formula language: reading, printing, evaluating and transforming formulas."""
