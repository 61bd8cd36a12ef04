"""One check, from its readings to what follows from them.

A costly problem is evaluated four times at most: twice with the script's state, once in a worker, and once
more in a new worker if those differ.
"""

from collections.abc import Callable
from typing import NamedTuple

from deap_ess.errors import InputError
from deap_ess.lab.probes.readings import Reading, Values, as_words, difference, distance, finite
from deap_ess.lab.probes.taking import AGAIN

# A worker's values for some steps. Given a hash seed it is a new one, which imports the script if it can.
AskWorker = Callable[[tuple[str, ...], int | None], Reading]

_OTHER_HASH_SEEDS = range(1, 4)
_FAR_CLOSER, _SLIGHTLY = 10, 1e-5


class Verdict(NamedTuple):
    """`values` are what the runs will get, and are empty if that does not repeat or is unknown.

    It is not `complete` if the script's fork or the worker gave no values.
    """

    values: Values
    costly: bool
    imports_script: bool = False
    repeats: bool = True
    notice: str = ""
    complete: bool = True


def compare(name: str, script: Reading, ask: AskWorker, can_import: bool, of_variant: bool) -> Verdict:
    """Whether a worker behaves as the script does, or can be made to.

    Raises
    ------
    InputError
        If it repeats itself, and cannot.
    """
    own = finite(script.values)  # what fails only in a fork says nothing about a worker
    steps = tuple(own)[:1] if script.costly else tuple(script.values) if own else ()
    first = ask(steps, None)
    costly = script.costly or first.costly
    if not first.values or (not own and finite(first.values)):
        where = f"a worker {first.fault}" if own else f"a fork of the script {script.fault or 'failed'}"
        notice = f"{name} could not be checked against the script's own state, as {where}."
        # An error that both meet will fail the runs, which then show it.
        shown = own or first.values or script.fault.partition(" ")[0] not in ("", "raised")
        return Verdict(first.values or script.values, costly, notice=notice if shown else "", complete=False)
    if difference(own, first.values) is None:
        return Verdict(script.values | first.values if costly else first.values, costly)

    second = ask(steps, 0)
    if second.values and difference(own, second.values) is None:
        return Verdict(second.values, costly, imports_script=can_import)
    last = second if second.values else first
    if costly and not finite(last.values):
        notice = f"{name} could not be checked, as it failed in a worker."
        return Verdict(own, costly, notice=notice, complete=False)
    steady = difference(first.values, last.values) is None
    if steady and difference(own, first.values, _SLIGHTLY) is None:
        notice = f"{name} differs slightly in a worker, perhaps since that keeps to one thread."
        return Verdict(first.values, costly, notice=notice)
    if not steady and (not can_import or (costly and is_noisy(script))):
        repeats = False
    elif costly:
        repeats = steady or any(step.endswith(AGAIN) for step in own)
    else:  # the script's sets of strings have another order than a worker's, which is no fault
        repeats = all(difference(last.values, ask(steps, seed).values) is None for seed in _OTHER_HASH_SEEDS)
    if repeats:
        raise InputError(_refusal(name, own, last.values, of_variant))
    closer = _FAR_CLOSER * distance(own, last.values) < distance(own, first.values)
    if steady:
        notice = f"{name} differs from process to process, so a worker cannot be checked against the script."
        return Verdict(first.values, costly, notice=notice)
    return Verdict({}, costly, closer and can_import, repeats=False, notice=cannot_repeat(name))


def is_noisy(reading: Reading) -> bool:
    """Whether one genome gave other values with other random draws."""
    again = {step.removesuffix(AGAIN): row for step, row in reading.values.items() if step.endswith(AGAIN)}
    return difference(finite(reading.values), finite(again)) is not None


def cannot_repeat(name: str) -> str:
    """The notice for a problem or a variant that gives other values each time."""
    return (
        f"{name} does not repeat itself from one seed, so it cannot be checked. Use --fresh after changing "
        "anything that it reads from outside."
    )


def outdated(name: str, stored: Values, now: Values, of_variant: bool) -> str:
    """The reason why stored runs are not used."""
    step = difference(finite(stored), finite(now)) or difference(stored, now) or ""
    shown = f"{as_words(now[step])} where it had {as_words(stored[step])}"
    found = "breeds other children than before" if of_variant else f"gives a genome {shown}"
    return f"Stored runs are not used, because of a check: {name[0].lower()}{name[1:]} {found}."


def _refusal(name: str, script: Values, worker: Values, of_variant: bool) -> str:
    step = difference(script, worker) or ""
    shown = f"{as_words(script[step])} in the script and {as_words(worker[step])} in a worker"
    found = (
        "breeds other children in a worker than in the script" if of_variant else f"gives a genome {shown}"
    )
    return (
        f"{name} {found}, so the runs would not be of your model. The usual causes: a library is set up "
        'under `if __name__ == "__main__":`, in a notebook or in a script without that guard; or the '
        "result depends on the process, or on the order of a set of strings (set PYTHONHASHSEED=0). Do the "
        "set-up at the top level of a guarded script, or inside the function that needs it. --no-check runs "
        "it as it is."
    )
