"""Where the storage ended, and where the energy went."""

import math
from collections.abc import Iterator

from ..._components.sources import Supply
from ..._components.storage import Battery, Capacitor
from ..._display import listed
from .phrases import amount, capital, energy_in_words, part_name, percent
from .run import Run

_LEAST_CHARGE = 1e-15
"""Ah, far below what any leakage moves."""
_OVERCHARGED = 0.1
"""Volts above the top of its table at which a resting cell counts as overcharged (assumed)."""
_NEGLIGIBLE = 1e-6
"""Of the largest term, as in the ledger's guarantee."""
_MAIN_LOSS = 0.1
"""The share of the losses that makes a part worth a mention."""


def storage(run: Run) -> Iterator[str]:
    connections, totals = run.connections(), run.totals
    if connections == {False}:
        yield "No storage was connected, which leaves only the board's capacitor."
        return
    away = " It was disconnected for part of the run." if False in connections else ""
    moved = _moved(run)
    if isinstance(run.storage, Battery):
        yield f"The battery {moved} and ended {_level(run)}.{away}"
        if run.pick(run.storage.ageing):
            yield _ageing(run)
    elif isinstance(run.storage, Capacitor) and not away:
        yield f"The capacitor {moved} and ended at {amount(totals['v_bat_final'], 'V')}."
    else:
        yield f"The {'capacitor' if isinstance(run.storage, Capacitor) else 'source meter'} {moved.rstrip(',')}.{away}"


def _ageing(run: Run) -> str:
    is_lead = run.storage.chemistry == "lead-acid"
    law = "an assumed law, which leaves out sulphation" if is_lead else "one published law"
    doubt = (
        "Real batteries differ widely" if is_lead else "Published laws differ widely, and none covers charging in frost"
    )
    left = f"{100 * run.totals['health_final']:.3g} %"
    return f"It has aged to {left} of its new capacity, by {law}. {doubt}, so take this as a rough guide."


def _moved(run: Run) -> str:
    """The charge is counted at the terminals, so a storage that leaks inside keeps less of it."""
    charge = run.totals["charge_ah"]
    if abs(charge) <= _LEAST_CHARGE:
        return "took in no charge"
    net = f"net {amount(abs(charge), 'Ah')}"
    if charge < 0:
        return f"gave up a {net}"
    if isinstance(run.storage, Capacitor) and run.pick(run.storage.r_leak) < math.inf:
        loss = "leakage"
    elif isinstance(run.storage, Battery) and run.pick(run.storage.self_discharge) > 0:
        loss = "self-discharge"
    else:
        return f"took in a {net}"
    if run.totals["energy_storage"] < 0:
        return f"lost more to {loss} than the {net} that it was fed,"
    return f"was fed a {net}, before its {loss},"


def _level(run: Run) -> str:
    soc = run.totals["soc_final"]
    if soc < 0:
        return "deeply discharged"
    socs, volts = run.storage.ocv
    if soc <= 1 or soc <= Battery(1.0, ocv=(socs, volts), voltage=volts[-1] + _OVERCHARGED).soc:
        return f"at {round(100 * soc, 1):g} %"
    target = "v_ov" if "v_ov" in run.setpoints else "v_reg"
    is_chips_doing = run.charging and run.totals["v_bat_max"] < 1.01 * run.setpoints[target]
    if run.totals["charge_ah"] <= 0 or not is_chips_doing:
        return "overcharged"
    return run.fill(f"overcharged: the board's {{{target}}} is more than this battery takes")


def energy(run: Run) -> Iterator[str]:
    totals = run.totals
    store = "the board's capacitors" if run.connections() == {False} else "the storage"
    # Each term is what that party took.
    terms = {
        "the source": -totals["energy_in"],
        store: totals["energy_storage"],
        "the load" if len(run.loads) == 1 else "the loads": totals["energy_load"],
        "losses": totals["energy_loss"],
    }
    least = _NEGLIGIBLE * max(map(abs, terms.values()))
    givers = {name: -joules for name, joules in terms.items() if joules < -least and name != "losses"}
    takers = {name: joules for name, joules in terms.items() if joules > least}
    if not (givers and takers):
        yield "No energy flowed."
        return
    gave = listed([f"{name} gave {energy_in_words(joules)}" for name, joules in givers.items()])
    went = listed([f"{percent(joules / sum(takers.values()))} to {name}" for name, joules in takers.items()])
    shares = f"of which {went.replace(' to ', ' went to ', 1)}"
    text = f"{capital(gave)}, {shares if len(takers) > 1 else f'all of which went to {next(iter(takers))}'}."
    available = totals["energy_available"]
    if not isinstance(run.source, Supply) and 0 < available < math.inf and totals["energy_in"] >= 0:
        share = percent(min(totals["energy_in"] / available, 1))
        text += f" The board drew {share} of the {energy_in_words(available)} that the source could give at its best."
    yield text
    yield from _losses(run)


def _losses(run: Run) -> Iterator[str]:
    lost = run.totals["energy_loss"]
    parts = {name: joules for name, joules in run.losses().items() if joules > _MAIN_LOSS * lost > 0}
    largest = sorted(parts, key=parts.__getitem__, reverse=True)
    if largest and largest != ["chip"]:
        shares = listed([f"{percent(parts[name] / lost)} in {part_name(name)}" for name in largest])
        yield f"Of the {energy_in_words(lost)} of losses, {shares.replace(' in ', ' arose in ', 1)}."
