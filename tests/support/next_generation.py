"""Random epidemic models whose infected are known, and their R0 by a separate calculation.

The rates are evaluated by Python, the disease-free state is the end of a long run of SciPy's
LSODA, and F and V come from complex-step derivatives.
"""

import random
import re
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.integrate import solve_ivp

GROUPS, CONTACTS = ["young", "old"], np.array([[1.5, 0.4], [0.7, 0.9]])


@dataclass
class Epidemic:
    """`homes` says where people go when infection is taken away, and `protected` who go to S.

    `new_births` are the flows of infected births that count as new infections.
    """

    flows: list = field(default_factory=list)
    start: dict = field(default_factory=dict)
    parameters: dict = field(default_factory=dict)
    definitions: dict = field(default_factory=dict)
    infected: list = field(default_factory=list)
    homes: dict = field(default_factory=dict)
    protected: list = field(default_factory=list)
    new_births: list = field(default_factory=list)
    births: str = "none"
    grouped: bool = False

    @property
    def values(self):
        rows = [[name, *sizes] for name, sizes in self.start.items()]
        rows += [[name, value] for name, value in (self.parameters | self.definitions).items()]
        if not self.grouped:
            return rows
        contacts = zip(GROUPS, CONTACTS.tolist(), strict=True)
        return [["name", *GROUPS], *rows, *([f"contacts of {g}", *row] for g, row in contacts)]

    def equations(self, rewrite=lambda rate: rate):
        return [
            f"d{name}/dt ="
            + "".join(
                f" {'+-'[source == name]} {rewrite(rate)}"
                for source, target, rate in self.flows
                if name in (source, target)
            )
            for name in self.start
        ]

    def renamed(self, names):
        def new(text):
            return text and re.sub(r"[A-Za-z]\w*", lambda word: names.get(word[0], word[0]), text)

        return replace(
            self,
            flows=[list(map(new, flow)) for flow in self.flows],
            start={new(name): sizes for name, sizes in self.start.items()},
            parameters={new(name): value for name, value in self.parameters.items()},
            definitions={new(name): new(text) for name, text in self.definitions.items()},
        )

    def rates(self, state):
        known = self.parameters | dict(zip(self.start, state, strict=True))
        known["MIX"] = lambda x: CONTACTS @ x if self.grouped else x
        known |= {name: eval(text, known) for name, text in self.definitions.items()}
        return [eval(rate, known) for _, _, rate in self.flows]

    def change(self, state, only_new=False):
        names, total = list(self.start), np.zeros_like(state)
        for flow, rate in zip(self.flows, self.rates(state), strict=True):
            source, target, _ = flow
            is_new = target in self.infected and source not in (None, *self.infected)
            is_new = is_new or flow in self.new_births
            for end, sign in ((source, -1), (target, 1)):
                if end and (is_new or not only_new):
                    total[names.index(end)] += sign * rate
        return total

    def disease_free(self):
        state = self._moved(np.array([*self.start.values()], dtype=float), self.homes)
        hosts = [name in self.definitions["P"].split("+") for name in self.start]
        healthy = np.array([name not in self.homes for name in self.start])[:, None]

        def change(_, y):
            state = y.reshape(len(hosts), -1) * healthy
            rates = self.change(state) * healthy
            if self.births in ("growing", "none"):
                rates[hosts] -= state[hosts] * rates[hosts].sum(axis=0) / state[hosts].sum(axis=0)
            return rates.ravel()

        run = solve_ivp(change, (0, 1e4), state.ravel(), "LSODA", rtol=1e-11, atol=1e-11)
        return run.y[:, -1].reshape(state.shape)

    def expected(self):
        state = self.disease_free()
        unprotected = self._moved(state, dict.fromkeys(self.protected, "S"))
        return {"r0": self._radius(unprotected), "r_control": self._radius(state)}

    def _moved(self, state, homes):
        names, state = list(self.start), state.copy()
        for name, home in homes.items():
            if home:
                state[names.index(home)] += state[names.index(name)]
            state[names.index(name)] = 0
        return state

    def _radius(self, state):
        marks = np.isin(list(self.start), self.infected)[:, None] & np.ones(state.shape, bool)
        nudged = [state + 1e-30j * step.reshape(state.shape) for step in np.eye(state.size)]
        nudged = [x for x, mark in zip(nudged, marks.ravel(), strict=True) if mark]
        new, net = (
            np.array([self.change(x, only_new)[marks].imag * 1e30 for x in nudged]).T
            for only_new in (True, False)
        )
        return np.abs(np.linalg.eigvals(new @ np.linalg.inv(new - net))).max()


def random_epidemic(seed, grouped=False):
    """Stages, and perhaps water, mosquitoes, a second strain, a vaccine, relapse and births."""
    draw, model = random.Random(seed), Epidemic(grouped=grouped)

    def rate(low, high):
        name = f"k{len(model.parameters)}"
        model.parameters[name] = round(draw.uniform(low, high), 5)
        return name

    def add(name, home=..., most=50):
        model.start[name] = [float(draw.randint(1, most)) for _ in range(1 + grouped)]
        if home is not ...:
            model.homes[name] = home

    def move(source, target, low=0.1, high=0.5):
        model.flows.append([source, target, f"{rate(low, high)}*{source}"])

    def maybe(chance=0.3):
        return draw.random() < chance

    stages = model.infected = ["E", "A", "I"][draw.randint(0, 2) :]
    add("S", most=2000)
    for name in (*stages, "R"):
        add(name, "S")
    hosts, first = ["S", *stages, "R"], stages[0]
    for stage, following in zip(stages, [*stages[1:], "R"], strict=True):
        move(stage, following)
    ill = f"(I+{rate(0.1, 0.9)}*A)" if "A" in stages else "I"
    force = draw.choice([f"{rate(0.1, 0.9)}*MIX({ill}/P)", f"{rate(1e-4, 9e-4)}*MIX({ill})"])
    forces = [force + draw.choice(["", f"/(1+{rate(0.01, 0.1)}*I)"])]
    if maybe():
        add("W", None)
        model.infected = [*model.infected, "W"]
        model.flows.append([None, "W", f"{rate(0.5, 3)}*I"])
        move("W", None)
        forces.append(f"{rate(0.01, 0.1)}*W/({rate(500, 900)}+W)")
    if maybe():
        add("U", most=5000), add("Y", "U")
        model.infected, death = [*model.infected, "Y"], rate(0.05, 0.2)
        births = draw.choice([f"{death}*(U+Y)", rate(100, 500)])
        model.flows += [[None, "U", births], ["U", "Y", f"{rate(0.1, 0.3)}*U*I/P"]]
        model.flows += [[name, None, f"{death}*{name}"] for name in "UY"]
        forces.append(f"{rate(0.1, 0.3)}*Y/P")
    catching = {"S": ""}
    if maybe(0.5):
        add("V", most=500)
        hosts, model.protected = [*hosts, "V"], ["V"]
        move("S", "V", 0.005, 0.05)
        if maybe(0.7):
            move("V", "S", 0.005, 0.05)
        if maybe(0.6):
            catching["V"] = f"{rate(0.1, 0.6)}*"
    if maybe():
        catching["R"] = f"{rate(0.1, 0.6)}*"
    for source, share in catching.items():
        model.flows += [[source, first, f"{share}{source}*{one}"] for one in forces]
    if maybe():
        add("J", "S")
        hosts, model.infected = [*hosts, "J"], [*model.infected, "J"]
        model.flows.append(["S", "J", f"{rate(0.1, 0.9)}*S*MIX(J/P)"])
        move("J", "R")
    if maybe():
        move("R", "S", 0.01, 0.05)
    model.definitions["P"] = "+".join(hosts)
    model.births = draw.choice(["none", "constant", "balanced", "growing", "logistic"])
    if model.births != "none":
        death, gain = rate(0.01, 0.02), rate(0.03, 0.06)
        births = {
            "constant": rate(5, 30),
            "balanced": f"{death}*P",
            "growing": f"{gain}*P",
            "logistic": f"{gain}*P*(1-P/{rate(3000, 9000)})",
        }
        model.flows.append([None, "S", births[model.births]])
        model.flows += [[name, None, f"{death}*{name}"] for name in hosts]
        if maybe():
            move("R", "I", 0.001, 0.01)
            model.infected = [*model.infected, "R"]
            model.flows = [
                flow for flow in model.flows if flow[:2] != ["R", first] or "MIX" not in flow[2]
            ]
    return model
