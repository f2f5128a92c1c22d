"""The closed SIR model: curves, Taylor steps, summary and step check."""
