"""Reads a model from text, checks it, and says how it was read. Nothing here integrates.

Start with `reading`, which takes a model through every stage, and with the three forms that it has
on the way: `inputs` as it was typed, `draft` once its words have their meanings, and `system` as
the solvers take it. The stages themselves are in `parse`, `compile` and `checks`. `model` wraps all
this in the public `Model`, `presets` has the ready-made models, and `names` matches spellings.

The rest answer questions about a model that has been read: `explanation` and `flows_as_read` write
it back out, `typed_rates` writes one rate as it was typed, `bounds` finds a value's min and max,
and `time_parameters` finds those that are times.
"""
