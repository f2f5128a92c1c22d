"""What one argument or one cell holds: numbers, dates, text and ranges."""
