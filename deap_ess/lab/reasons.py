"""Why stored runs are not used: which parts of their keys have changed since the last start."""

from collections.abc import Mapping, Sequence

from deap_ess.lab.plan import Plan
from deap_ess.lab.workers.messages import Task

Parts = dict[str, str]

_MOST_NAMED = 5
_BUDGET = "the budget"


def parts_of(plan: Plan) -> dict[str, Parts]:
    """The parts of each problem's and variant's key, by what a message calls that."""
    found = {}
    for task in {task.cell: task for task in plan.tasks}.values():
        problem, variant = (key.parts | {"": key.digest} for key in plan.cell_of(task).keys)
        budget = str((task.evaluations, task.generations, task.seconds))
        found[_problem(task)] = problem | {_BUDGET: budget, "`log`": str(task.log)}
        found[_variant(task)] = variant
    return found


def reason(before: Mapping[str, Parts], now: Mapping[str, Parts], missing: Sequence[Task]) -> str:
    """One line, or none if the `missing` runs are simply new."""
    changes: dict[str, list[str]] = {}
    for subject in dict.fromkeys(name for task in missing for name in (_problem(task), _variant(task))):
        gone = (parts for name, parts in before.items() if name not in now)
        renamed = (parts for parts in gone if _changed(parts, now[subject]) == ["its name"])
        if earlier := before.get(subject) or next(renamed, None):
            changes[subject] = _changed(earlier, now[subject])
    if not (named := list(dict.fromkeys(name for names in changes.values() for name in names))):
        return ""
    subjects = [subject for subject, names in changes.items() if set(names) - {_BUDGET, "`log`"}]
    where = f" in {_listed(subjects)}" if subjects else ""
    return f"Stored runs are not used, because of a change{where}: {_listed(named)}."


def _changed(before: Parts, now: Parts) -> list[str]:
    """The most exact names that there are. What has come or gone mostly follows from what has changed."""
    differing = [name for name in now | before if name and before.get(name) != now.get(name)]
    inner = [name for name in differing if not name.startswith("its ")]
    changed = [name for name in inner if name in before and name in now]
    attributes = [name for name in differing if name not in inner]
    unnamed = ["what it holds"] if before.get("") != now.get("") else []
    return changed or attributes or inner or unnamed


def _listed(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")


def _problem(task: Task) -> str:
    return f"problem {task.problem!r}"


def _variant(task: Task) -> str:
    return f"variant {task.variant!r}"
