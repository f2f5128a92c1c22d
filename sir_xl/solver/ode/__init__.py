"""From a Model to curves. Nothing here knows how the model was typed."""
