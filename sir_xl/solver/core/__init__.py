"""What every part of the solver shares: types, errors, limits, dates, the budget and the cache."""
