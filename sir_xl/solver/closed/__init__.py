"""Solves and summarises the closed SIR model, which has no births, deaths or changes.

Its equations are known beforehand, so it has methods of its own, which are quicker and more precise
than those for any model. `outbreak` holds its five numbers. `curves` gives its tables, and takes
the precise ones from `taylor`. `summary` gives its peak and final size, from the formulas in
`theory`. `step_check` shows how the errors of Euler and RK4 fall with the step.
"""
