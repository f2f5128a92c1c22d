"""Random epidemics in populations with a life cycle, and in shares. Their infected are known.

Each is an `Epidemic`, whose `expected` is the separate calculation of R0.
"""

import random

from tests.support.next_generation import Epidemic


class _Builder:
    def __init__(self, seed):
        self.draw = random.Random(seed)
        self.model = Epidemic(births="constant")

    def rate(self, low, high):
        name = f"k{len(self.model.parameters)}"
        self.model.parameters[name] = round(self.draw.uniform(low, high), 5)
        return name

    def maybe(self, chance=0.5):
        return self.draw.random() < chance

    def add(self, *names, infected=False, home=None):
        for name in names:
            self.model.start[name] = [float(self.draw.randint(100, 900))]
            if infected:
                self.model.infected.append(name)
                self.model.homes[name] = home

    def flow(self, source, target, rate):
        self.model.flows.append([source, target, rate])
        return self.model.flows[-1]

    def die(self, names, low, high):
        for name in names:
            self.flow(name, None, f"{self.rate(low, high)}*{name}")

    def grow_up(self, young, older, rate, share):
        """Only the `share` of those who leave arrive, if one is given."""
        if share:
            self.flow(young, None, f"{rate}*{young}")
            self.flow(None, older, f"{rate}*{young}*{share}")
        else:
            self.flow(young, older, f"{rate}*{young}")

    def room(self, names):
        return f"(1-({'+'.join(names)})/{self.rate(3000, 9000)})"


def random_life_cycle(seed):
    """Vectors or hosts with one to three young stages, or else a symbiont passed to the young."""
    build = _Builder(seed)
    if seed % 3 == 0:
        _add_symbiont(build)
    else:
        _add_breeders(build)
        build.flow("Iv", None, f"{build.rate(0.1, 0.2)}*Iv")
        if seed % 3 == 1:
            _add_people(build)
        else:
            build.flow("Sv", "Iv", f"{build.rate(1e-4, 9e-4)}*Sv*Iv")
            if build.maybe():
                build.flow("Iv", "Sv", f"{build.rate(0.1, 0.2)}*Iv")
            build.model.definitions["P"] = "Sv+Iv"
    return build.model


def _add_breeders(build):
    stages = ["E", "L", "U"][: build.draw.randint(1, 3)]
    build.add(*stages, "Sv")
    build.add("Iv", infected=True, home="Sv")
    build.die([*stages, "Sv"], 0.02, 0.08)
    births = f"{build.rate(4, 8)}*(Sv+Iv)*{build.room(['E'])}"
    if build.maybe(0.4):
        build.add("M")
        build.die(["M"], 0.05, 0.1)
        build.grow_up(stages[-1], "M", build.rate(0.1, 0.2), "")
        births += f"*M/(M+{build.rate(1, 5)})"
    build.flow(None, "E", births)
    for young, older in zip(stages, [*stages[1:], "Sv"], strict=True):
        shares = ["", build.rate(0.5, 0.9)]
        if older != "Sv":
            shares.append(build.room([older]))
        build.grow_up(young, older, build.rate(0.2, 0.5), build.draw.choice(shares))


def _add_people(build):
    build.add("S")
    build.add("I", infected=True, home="S")
    build.add("R")
    build.model.homes["R"] = "S"
    build.model.definitions["P"] = "S+I+R"
    build.flow("S", "I", f"{build.rate(0.1, 0.3)}*S*Iv/P")
    build.flow("Sv", "Iv", f"{build.rate(0.1, 0.3)}*Sv*I/P")
    build.flow("I", "R", f"{build.rate(0.1, 0.3)}*I")
    if build.maybe():
        build.flow(None, "S", build.rate(5, 30))
        build.die("SIR", 0.01, 0.02)


def _add_symbiont(build):
    """The carriers' young may lack it, and their males may spoil the others' matings."""
    has_young = build.maybe(0.8)
    wild, carriers = (["J", "A"], ["Jw", "Aw"]) if has_young else (["A"], ["Aw"])
    build.add(*wild)
    build.add(*carriers, infected=True, home=None)
    build.model.definitions["P"] = "A+Aw"
    build.die([*wild, *carriers], 0.05, 0.15)
    if has_young:
        rate, share = build.rate(0.1, 0.3), build.draw.choice(["", build.rate(0.5, 0.9)])
        build.grow_up("J", "A", rate, share)
        build.grow_up("Jw", "Aw", rate, share)
    room = build.room([wild[0], carriers[0]])
    is_leaky, spoils = build.draw.choice([(True, True), (True, False), (False, True)])
    compatible = f"*(1-{build.rate(0.5, 0.9)}*Aw/P)" if spoils else ""
    build.flow(None, wild[0], f"{build.rate(3, 5)}*A{compatible}*{room}")
    births = f"{build.rate(2, 5)}*Aw*{room}"
    if is_leaky:
        passed = build.rate(0.7, 0.95)
        build.flow(None, wild[0], f"(1-{passed})*{births}")
        births = f"{passed}*{births}"
    build.model.new_births = [build.flow(None, carriers[0], births)]


def random_shares(seed):
    """Returns one model twice: in numbers of people, and in shares of a population that changes."""
    build = _Builder(seed)
    model = build.model
    stages = ["E", "A", "I"][build.draw.randint(0, 2) :]
    build.add("S")
    build.add(*stages, infected=True, home="S")
    build.add("R")
    model.homes["R"] = "S"
    for stage, following in zip(stages, [*stages[1:], "R"], strict=True):
        build.flow(stage, following, f"{build.rate(0.1, 0.5)}*{stage}")
    force = f"{build.rate(0.2, 0.9)}*I/P"
    build.flow("S", stages[0], f"S*{force}")
    if build.maybe():
        build.flow("R", "S", f"{build.rate(0.01, 0.05)}*R")
    if build.maybe():
        build.add("V")
        model.protected = ["V"]
        build.flow("S", "V", f"{build.rate(0.01, 0.05)}*S")
        if build.maybe():
            build.flow("V", stages[0], f"{build.rate(0.1, 0.6)}*V*{force}")
    model.definitions["P"] = "+".join(model.start)
    model.births = "growing"
    birth, death = build.rate(0.02, 0.04), build.rate(0.01, 0.02)
    fatal = {name: build.rate(0.05, 0.9) for name in stages if name == "I" or build.maybe()}
    build.flow(None, "S", f"{birth}*P")
    for name, rate in fatal.items():
        build.flow(name, None, f"{rate}*{name}")

    # A share x = X/P has x' = X'/P - x*P'/P, in which the deaths of other causes cancel.
    total = sum(size for (size,) in model.start.values())
    shares = Epidemic(
        flows=[[*ends, rate.replace("/P", "").replace("*P", "")] for *ends, rate in model.flows],
        start={name: [size / total] for name, (size,) in model.start.items()},
        parameters=model.parameters,
    )
    for name in model.start:
        build.flow(name, None, f"{death}*{name}")
        shares.flows.append([name, None, f"{birth}*{name}"])
        shares.flows += [[None, name, f"{rate}*{case}*{name}"] for case, rate in fatal.items()]
    return model, shares
