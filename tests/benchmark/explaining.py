"""SIR_EXPLAIN takes under a second, even where a run never settles."""

import time
from functools import partial

from sir_xl.udfs import SIR_EXPLAIN, SIR_MODEL_SUMMARY
from tests.benchmark.analysis import grouped
from tests.benchmark.timing import heading, missed, race
from tests.support.models import INFECTION, RECOVERY, table

SEIR = [["S", "E", "beta*S*I/N"], ["E", "I", "0.2*E"], RECOVERY]
DEATHS = [[name, None, f"0.0001*{name}"] for name in "SEIR"]
MIXED = [["S", "E", "beta*S*MIX(I/N)"], ["E", "I", "sigma*E"], RECOVERY]
MODELS = {
    "Births and no deaths": ([[None, "S", "10"], INFECTION, RECOVERY], table()),
    "Births that outrun deaths": ([[None, "S", "0.0003*N"], *SEIR, *DEATHS], table(E=0)),
    "A lockdown that switches with I": (
        [["S", "I", "IF(I>50,0.05,0.3)*S*I/N"], RECOVERY, ["R", "S", "0.01*R"]],
        table(),
    ),
    "Seasons": ("SIR_SEASONAL", table(B=0.1, mu=1e-4, amplitude=0.1, period=365)),
    "Four groups with births and no deaths": ([[None, "S", "10"], *MIXED], grouped(4)[0]),
}


def explaining():
    title = "Models with no equilibrium"
    heading(title, "Model", "SIR_EXPLAIN, s", "The full search of SIR_MODEL_SUMMARY, s")
    for name, (model, values) in MODELS.items():
        explain = partial(SIR_EXPLAIN, model, values)
        search = partial(SIR_MODEL_SUMMARY, model, values, 0, 100, "equilibrium S")
        assert any(item.startswith("no equilibrium") for item, _ in explain())
        short, full = race(2, explain, search, clock=time.process_time)
        print(f"| {name} | {short:.2f} | {full:.2f} |")
        if short > 1:
            missed.append(f"explaining ({name})")
