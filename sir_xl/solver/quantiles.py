"""The standard normal's points for two-sided intervals, so that no call loads SciPy for them."""

Z_95, Z_99 = 1.959963984540054, 2.5758293035489004
