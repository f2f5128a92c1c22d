"""One outbreak with its known results, and random models written both as flows and as equations."""

import random
from dataclasses import dataclass

import pytest

from sir_xl.udfs import SIR_EXPLAIN, SIR_MODEL

VALUES = {"S": 990, "I": 10, "R": 0, "beta": 0.3, "gamma": 0.1}
INFECTION, RECOVERY = ["S", "I", "beta*S*I/N"], ["I", "R", "gamma*I"]
# S on day 50, from R's deSolve 1.34 (lsoda at rtol 1e-13, restarted at each change).
PLAIN = 82.1439985052015
LOCKED_DOWN = 633.673988046835  # beta is 0.08 from day 15
FADING = 415.8441226632074  # beta falls as exp(-0.02 t)


def table(values=VALUES, **more):
    """A value of None leaves the name out."""
    return [[name, value] for name, value in (values | more).items() if value is not None]


def run(model, changes=None, start=0, length=50, method=None, dt=None, **values):
    return SIR_MODEL(model, table(**values), start, start + length, 2, method, dt, changes)


def last(result):
    assert not isinstance(result, str), result
    return dict(zip(result[0], result[-1], strict=True))


def assert_ends(result, **expected):
    found = last(result)
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-6)


@dataclass
class RandomModel:
    flows: list
    equations: list
    values: dict


def random_model(seed):
    """Names come in pairs that differ in letter case, as a forgotten one must not be guessed."""
    draw = random.Random(seed)
    names = draw.sample(["S", "E", "I", "R", "D", "V", "A", "H", "T", "I_2"], draw.randint(2, 6))
    spare = ["r", "d", "s", "v", "a", "h", "n", "i_2", "beta", "mu", "k1", "k2", "rho", "omega"]
    draw.shuffle(spare)
    values = {name: float(draw.randint(1, 500)) for name in names}
    # A flow is its source, target, factors above the line, and divisor.
    flows = []

    def parameter():
        name = spare.pop() if spare else f"q{len(values)}"
        values[name] = round(draw.uniform(0.02, 0.4), 3)
        return name

    for source in names:
        target, other = draw.choice([n for n in names if n != source]), draw.choice(names)
        kind = draw.choice(["move", "meet", "split", "die", "season", "saturate"])
        rate = [parameter(), source]
        if kind == "meet":
            flows.append((source, target, [*rate, other], "/N"))
        elif kind == "split":
            share = parameter()
            flows.append((source, target, [*rate, share], ""))
            flows.append((source, None, [*rate, f"(1-{share})"], ""))
        elif kind == "season":
            flows.append((source, target, [*rate, f"(1+{parameter()}*COS(t/3))"], ""))
        elif kind == "saturate":
            flows.append((source, target, rate, f"/(1+{other}/300)"))
        else:
            flows.append((source, None if kind == "die" else target, rate, ""))
    if draw.random() < 0.5:
        flows.append((None, names[0], [parameter(), "N"], ""))
    counted = draw.choice([None, *flows])

    def written(flow):
        return "*".join(draw.sample(flow[2], len(flow[2]))) + flow[3]

    equations = []
    for name in names:
        terms = [f" {'+-'[flow[0] == name]} {written(flow)}" for flow in flows if name in flow[:2]]
        equations.append(f"d{name}/dt ={''.join(draw.sample(terms, len(terms)))}")
    if counted:
        equations.insert(draw.randint(0, len(names)), f"dCounted/dt = {written(counted)}")
    rows = [[*flow[:2], written(flow), "Counted" if flow is counted else None] for flow in flows]
    return RandomModel(rows, equations, values)


def random_epidemic(seed):
    """One to three stages, perhaps a second route out, and a way back to S or none."""
    draw = random.Random(seed)
    stages = ["E", "I", "J"][3 - draw.randint(1, 3) :]
    values = {"S": 1e5, "R": 0.0, **dict.fromkeys(stages, 0.0), "beta": draw.uniform(0.03, 0.9)}
    values[stages[0]] = 10.0
    infectious = "J" if len(stages) == 1 else "(J + 0.5*I)"
    flows = [["S", stages[0], f"beta*S*{infectious}/N", "Cases"]]
    for stage, following in zip(stages, [*stages[1:], "R"], strict=True):
        values[f"k_{stage}"] = draw.uniform(0.1, 0.6)
        flows.append([stage, following, f"k_{stage}*{stage}", None])
    if len(stages) > 1 and draw.random() < 0.5:
        flows.append([stages[0], "R", f"0.05*{stages[0]}", None])
    renewal, values["mu"] = (
        draw.choice(["none", "waning", "births"]),
        10 ** draw.uniform(-3.5, -1.5),
    )
    if renewal == "waning":
        flows.append(["R", "S", "mu*R", None])
    if renewal == "births":
        flows.append([None, "S", draw.choice(["mu*N", "mu*100010"]), None])
        flows += [[name, None, f"mu*{name}", None] for name in ["S", *stages, "R"]]
    return RandomModel(flows, [], values)


def advice(model, values):
    """The notes on likely slips, of which a model that is right must have none."""
    rows = SIR_EXPLAIN(model, values, None, "reading")
    assert not isinstance(rows, str), rows
    return [text for item, text in rows if item == "note" and not text.startswith("For r0")]
