"""From text to a Model. Nothing here integrates."""
