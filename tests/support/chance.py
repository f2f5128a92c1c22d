"""Arguments of SIR_STOCHASTIC that take each of its ways of drawing."""


def _outbreak(s, i, beta=0.3):
    return "SIR", [["S", s], ["I", i], ["R", 0], ["beta", beta], ["gamma", 0.1]], 0, 100, 5


CALLS = {
    "one at a time": (*_outbreak(999, 1), 5, 7, "final"),
    "all together": (*_outbreak(999, 1), 200, 7, "final"),
    "a rate that moves": (*_outbreak(199, 1, "0.3*(1+SIN(t/9)/2)"), 60, 2**40, "final"),
    "in steps": (*_outbreak(99_990, 10), 20, 7, "final", "I", 0.5),
    "eight billion in steps": (*_outbreak(8e9, 1000), 20, 7, "final", "I", 0.5),
    "eight billion exactly": (*_outbreak(8e9, 100, 0.09), 60, 7, "final"),
}
