"""Reading takes time in proportion to a model's length, typed or pasted."""

from functools import partial

from sir_xl.udfs import SIR_FLOWS
from tests.benchmark.timing import heading, missed, race

NOTATIONS = {
    "Typed": "dX_{0}/dt = alpha*X_{1}*X_{0}/N - gamma*X_{0} - mu*X_{0}",
    "LaTeX": r"\dot X_{{{0}}} &= \frac{{\alpha X_{{{1}}} X_{{{0}}}}}{{N}} - \gamma X_{{{0}}}"
    r" - \mu X_{{{0}}} \\",
    "odin": "deriv(X_{0}) <- alpha * X_{1} * X_{0} / N - gamma * X_{0} - mu * X_{0}",
}


def read(line, count):
    model = [[line.format(k, (k + 1) % count)] for k in range(count)]
    values = [[f"X_{k}", 10] for k in range(count)]
    result = SIR_FLOWS(model, [*values, ["alpha", 0.3], ["gamma", 0.1], ["mu", 0.01]])
    assert not isinstance(result, str), result


def read_ten(line, count):
    """As long as one long reading, so that a busy machine slows the two alike."""
    for _ in range(10):
        read(line, count)


def reading():
    heading("Reading a model", "Notation", "ms for 5 equations", "For 50", "Ratio")
    for name, line in NOTATIONS.items():
        ten, long = race(15, partial(read_ten, line, 5), partial(read, line, 50))
        short = ten / 10
        print(f"| {name} | {short * 1e3:.1f} | {long * 1e3:.1f} | {long / short:.1f} |")
        if long > 13 * short:
            missed.append(f"linear growth in reading ({name})")
