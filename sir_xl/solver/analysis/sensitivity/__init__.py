"""How a metric depends on a model's values: sweeps, elasticities and rank correlations."""
