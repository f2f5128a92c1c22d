"""Defines the ready-made models, each as a table of flows."""

import difflib
import re
from dataclasses import dataclass, replace
from functools import cached_property

from sir_xl.solver.core.errors import InvalidInput, quoted
from sir_xl.solver.model.inputs import Flow

_MIX = re.compile(r"MIX\((.*)\)$")


@dataclass(frozen=True)
class Preset:
    """Holds a ready-made model.

    In `mixed_flows`, each rate of infection ends in MIX of what is met, which only a model with
    groups shows.
    """

    description: str
    parameters: tuple[str, ...]
    mixed_flows: tuple[Flow, ...]

    @cached_property
    def flows(self) -> tuple[Flow, ...]:
        """The flows without MIX, for a model with no groups."""
        return tuple(replace(flow, rate=_MIX.sub(r"\1", flow.rate)) for flow in self.mixed_flows)

    @property
    def compartments(self) -> tuple[str, ...]:
        """The compartments, in the order in which the flows bring them in."""
        ends = (end for flow in self.flows for end in (flow.source, flow.target))
        return tuple(dict.fromkeys(end for end in ends if end))


_INFECTION = Flow("S", "I", "beta*S*MIX(I/N)", "Cases")
_RECOVERY = Flow("I", "R", "gamma*I")
_LATENCY = (replace(_INFECTION, target="E"), Flow("E", "I", "sigma*E"))
_WANING = Flow("R", "S", "omega*R")
_BIRTHS = Flow("", "S", "B")
_TURNOVER = (_BIRTHS, *(Flow(name, "", f"mu*{name}") for name in "SIR"))
_TREATED_INFECTION = replace(_INFECTION, rate="beta*S*MIX((I+epsilon*T)/N)")
_TREATMENT = (Flow("I", "T", "tau*I"), _RECOVERY, Flow("T", "R", "gamma_T*T"))

PRESETS = {
    "SIR": Preset("Infection, then lasting immunity.", ("beta", "gamma"), (_INFECTION, _RECOVERY)),
    "SIS": Preset(
        "Recovery gives no immunity.",
        ("beta", "gamma"),
        (_INFECTION, replace(_RECOVERY, target="S")),
    ),
    "SIR_MASS_ACTION": Preset(
        "SIR with new infections beta*S*I, not divided by N.",
        ("beta", "gamma"),
        (replace(_INFECTION, rate="beta*S*MIX(I)"), _RECOVERY),
    ),
    "SIRS": Preset(
        "Immunity is lost at rate omega.",
        ("beta", "gamma", "omega"),
        (_INFECTION, _RECOVERY, _WANING),
    ),
    "SEIR": Preset(
        "The infected wait in E and turn infectious at rate sigma.",
        ("beta", "gamma", "sigma"),
        (*_LATENCY, _RECOVERY),
    ),
    "SEIRS": Preset(
        "SEIR in which immunity is lost at rate omega.",
        ("beta", "gamma", "sigma", "omega"),
        (*_LATENCY, _RECOVERY, _WANING),
    ),
    "SIRD": Preset(
        "Cases die at rate delta. The dead, D, are outside the mixing population.",
        ("beta", "gamma", "delta"),
        (replace(_INFECTION, rate="beta*S*MIX(I/(S+I+R))"), _RECOVERY, Flow("I", "D", "delta*I")),
    ),
    "SIRV": Preset(
        "The susceptible are vaccinated into V at rate nu.",
        ("beta", "gamma", "nu"),
        (_INFECTION, _RECOVERY, Flow("S", "V", "nu*S")),
    ),
    "SIR_OPEN": Preset(
        "B births per unit time join S, and everyone dies at rate mu.",
        ("beta", "gamma", "B", "mu"),
        (_INFECTION, _RECOVERY, *_TURNOVER),
    ),
    "SIR_SEASONAL": Preset(
        "SIR_OPEN in which beta swings by the share amplitude, once each period.",
        ("beta", "gamma", "B", "mu", "amplitude", "period"),
        (
            replace(_INFECTION, rate="beta*(1+amplitude*COS(2*PI()*t/period))*S*MIX(I/N)"),
            _RECOVERY,
            *_TURNOVER,
        ),
    ),
    "SIR_TREATMENT": Preset(
        "Cases start treatment at rate tau. The treated, T, transmit epsilon times as much and "
        "recover at rate gamma_T.",
        ("beta", "gamma", "tau", "epsilon", "gamma_T"),
        (_TREATED_INFECTION, *_TREATMENT),
    ),
    "SIR_RESISTANCE": Preset(
        "SIR_TREATMENT in which the treated turn resistant at rate rho. Resistant cases, I_res, "
        "cannot be treated and transmit fitness times as much.",
        ("beta", "gamma", "tau", "epsilon", "gamma_T", "rho", "fitness"),
        (
            _TREATED_INFECTION,
            *_TREATMENT,
            Flow("T", "I_res", "rho*T"),
            Flow("S", "I_res", "fitness*beta*S*MIX(I_res/N)", "Cases"),
            Flow("I_res", "R", "gamma*I_res"),
        ),
    ),
    "SEIR_OPEN": Preset(
        "SEIR with B births per unit time, and deaths at rate mu.",
        ("beta", "gamma", "sigma", "B", "mu"),
        (*_LATENCY, _RECOVERY, _BIRTHS, *(Flow(name, "", f"mu*{name}") for name in "SEIR")),
    ),
    "ROSS_MACDONALD": Preset(
        "Mosquitoes, S_v and I_v, bite at rate a and die at rate mu_v. A bite infects a person "
        "with chance b, and a mosquito with chance c. Recovery gives no immunity.",
        ("a", "b", "c", "gamma", "mu_v"),
        (
            replace(_INFECTION, rate="a*b*S*MIX(I_v/(S+I))"),
            replace(_RECOVERY, target="S"),
            Flow("S_v", "I_v", "a*c*S_v*MIX(I/(S+I))"),
            Flow("", "S_v", "mu_v*(S_v+I_v)"),
            Flow("S_v", "", "mu_v*S_v"),
            Flow("I_v", "", "mu_v*I_v"),
        ),
    ),
}
# Saved sheets have room for just this many under =SIR_FLOWS().
FIRST_PRESETS = 12


def preset_name(argument: str, text: str) -> str:
    """Return the preset in "seir", "SIR model" or "S-I-R mass action", or blame `argument`."""
    if text in PRESETS:
        return text
    letters = re.sub(r"^THE|MODEL|[\W_]", "", text.strip().upper())
    spellings = {name.replace("_", ""): name for name in PRESETS}
    if letters in spellings:
        return spellings[letters]
    # SIRD is a letter away from SIRQ, and another model. Only a slip of the fingers gets a hint.
    near = [other for other in spellings if set(other) == set(letters) or len(other) > 5]
    close = difflib.get_close_matches(letters[:64], near, n=1, cutoff=0.75)
    hint = f' (did you mean "{spellings[close[0]]}"?)' if close else ""
    raise InvalidInput(
        f'{argument} is {quoted(text)}, which is not a preset{hint}. =SIR_FLOWS("all") lists the '
        "presets. For a model of your own, select its equations or flows."
    )
