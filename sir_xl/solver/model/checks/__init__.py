"""What a model that can be read may still have wrong: errors refuse it, and notes do not."""
