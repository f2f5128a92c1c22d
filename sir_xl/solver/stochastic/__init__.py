"""A model in whole people, by chance. It needs NumPy alone."""
