"""A model's timeline, its timed changes and its compiled rates, which every kind of run shares."""
