"""Finds the values that fit best.

Read `optimum` first: it runs the search. A *descent* is one local search from one start. `starts`
chooses the starts, and `descent` takes them downhill one at a time.

A fitted switching time, such as the day of a lockdown, gives the loss many local minima. `gaps`
says where they lie, and `switches` tries them all, with the many descents at once of
`trust_region`.
"""
