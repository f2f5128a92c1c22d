"""Standard errors, intervals and bands for a fit that has been found."""
