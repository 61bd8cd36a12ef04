"""From genomes to a table of objectives and a total violation, through a problem's own functions."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from numbers import Real
from typing import Any, Protocol

import numpy as np

from deap_ess.arrays import Flags, Floats
from deap_ess.errors import InputError
from deap_ess.evolution import evaluation
from deap_ess.evolution.deap.individuals import Weights, as_text
from deap_ess.evolution.deap.species import Species
from deap_ess.evolution.evaluation import Evaluation, Failed, Measured, as_table, holds, in_turn, measured_of
from deap_ess.evolution.functions import Function, warn
from deap_ess.evolution.reach.generators import Generators
from deap_ess.evolution.seeding import seeded

RETURNED_NAN, RETURNED_NONE = "evaluate returned NaN", "evaluate returned None"
_REMEMBERED = 20_000


@dataclass
class Learned:
    """What evaluating a problem has shown. `joint` says that its `evaluate` returns the constraints too."""

    objectives: int = 0
    joint: bool = False
    warned: bool = False
    violations: dict[int, float] = field(default_factory=dict)

    def __reduce__(self) -> tuple[Any, ...]:
        return Learned, ()


class Measurable(Protocol):
    """The part of `Problem` that is read here."""

    name: str
    lower: Floats
    upper: Floats
    integer: Flags
    evaluate: Function
    constraints: Function | None
    vectorized: bool
    n_objectives: int | None
    labels: tuple[str, ...]
    maximize: bool | tuple[bool, ...]
    reference_point: Floats | None
    optimum: float | None
    species: Species | None

    @property
    def _learned(self) -> Learned: ...

    def measure(self, genes: Any) -> tuple[Floats, Floats]: ...

    def violation(self, genes: Any) -> Floats: ...


def measure(problem: Measurable, genes: Any, apply: Function = map) -> Measured:
    """`apply` stands in for `map`, where the problem's functions take one genome at a time."""
    evaluate, constraints, own = problem.evaluate, problem.constraints, _own(problem, genes)
    if problem.vectorized and constraints is None:
        value = evaluate(own)
        if type(value) is np.ndarray and value.shape == (len(own), problem._learned.objectives or -1):
            return measured_of((value.astype(float, "C"), np.zeros(len(own)), {}, {}))
        return _read_batch(problem, value, own)
    if problem.species:
        return read(problem, list(apply(of_individual(problem), own)))
    twins = own if constraints is None else own.copy()
    if problem.vectorized:
        return _read_batch(problem, evaluate(own), twins)
    if evaluation.is_penalised(evaluate):
        evaluate = partial(evaluation.with_weights, evaluate, weights(problem))
    if constraints is None:
        return read(problem, list(apply(partial(in_turn, evaluate, None), own)))
    pairs = list(zip(own, twins, strict=True))
    return read(problem, list(apply(lambda pair: in_turn(evaluate, constraints, *pair), pairs)))


def of_individual(problem: Measurable) -> Function:
    """What evaluates one of a toolbox's individuals. It can be pickled for a pool."""
    one = problem.n_objectives in (None, 1)
    return partial(evaluation.in_turn_of_one if one else in_turn, problem.evaluate, problem.constraints)


def violation(problem: Measurable, genes: Any) -> Floats:
    if problem._learned.joint:
        return problem.measure(genes)[1]
    if (constraints := problem.constraints) is None:
        return np.zeros(len(genes))
    own = _own(problem, genes)
    values = constraints(own) if problem.vectorized else [constraints(each) for each in own]
    return _excess(problem, values, len(genes), problem.vectorized)


def _own(problem: Measurable, genes: Any) -> Any:
    """Individuals; or else a copy of the genes, so that a function which writes to it changes nothing."""
    if problem.species and not isinstance(genes, np.ndarray):
        return problem.species.adopted(genes)
    try:
        own = np.array(genes, float)
    except (TypeError, ValueError):
        raise InputError(
            f"{problem.name} needs individuals that are lists of numbers, all of one length."
        ) from None
    if 1 in problem.integer.tobytes():  # several times faster than any()
        np.rint(own, out=own, where=problem.integer)
    if not problem.species:
        return own
    with seeded(0, Generators([problem.species])):  # their other attributes are sampled
        return problem.species.adopted(own)


def is_constrained(problem: Measurable) -> bool:
    return problem.constraints is not None or problem._learned.joint


def evaluate(individual: Any, *, problem: Measurable) -> tuple[float, ...]:
    """One individual's objectives, for a toolbox. DEAP has no place for its violation, so we remember it."""
    objectives, excess = problem.measure([individual] if problem.species else np.array([individual], float))
    if is_constrained(problem):
        _remember(problem, individual, float(excess[0]))
    return tuple(objectives[0].tolist())


def recalled_violation(problem: Measurable, individual: Any) -> float:
    """What `evaluate` found. To ask again would cost a simulation, or read another individual's."""
    if not is_constrained(problem):
        return 0.0
    known = problem._learned.violations.get(_key(problem, individual))
    if known is None:
        return float(problem.violation([individual])[0])
    _remember(problem, individual, known)
    return known


def forget_violations(problem: Measurable) -> None:
    """For a new run, before which the user may have moved a limit."""
    problem._learned.violations.clear()


def _remember(problem: Measurable, individual: Any, excess: float) -> None:
    violations, key = problem._learned.violations, _key(problem, individual)
    violations.pop(key, None)
    violations[key] = excess
    if len(violations) > 2 * _REMEMBERED:
        problem._learned.violations = dict(list(violations.items())[-_REMEMBERED:])


def _key(problem: Measurable, individual: Any) -> int:
    return hash(as_text(individual) if problem.species else np.array(individual, float).tobytes())


def weights(problem: Measurable) -> Weights:
    """For the fitness of our own individuals."""
    return Weights(problem.maximize, known_count(problem) or partial(_count_objectives, problem))


def _count_objectives(problem: Measurable) -> int:
    """One evaluation finds it, if a penalty decorator asks before any other has been read."""
    if not problem._learned.objectives:
        centre = _own(problem, [(problem.lower + problem.upper) / 2])
        with seeded(0, Generators([problem])):
            if evaluation.is_penalised(problem.evaluate):
                read(problem, [in_turn(evaluation.without_penalty(problem.evaluate), None, centre[0])])
            else:
                problem._learned.objectives = problem.measure(centre)[0].shape[1]
    return problem._learned.objectives


def read(problem: Measurable, values: Sequence[Any]) -> Measured:
    """From what `in_turn` gave for each individual."""
    if problem._learned.objectives > 1 and all(type(value) is tuple and len(value) > 1 for value in values):
        return Measured(_objectives(problem, values, len(values), False), np.zeros(len(values)))
    if problem._learned.objectives == 1 and (numbers := _plain_numbers(values)) is not None:
        return Measured(numbers[:, None], np.zeros(len(values)))
    rich = {row: value for row, value in enumerate(values) if isinstance(value, Evaluation)}
    values = [value.objectives if isinstance(value, Evaluation) else value for value in values]
    causes = {row: cause for row, value in enumerate(values) if (cause := _failure(value))}
    outputs = {row: _outputs(problem, value.outputs) for row, value in rich.items() if value.outputs}
    excess = np.zeros(len(values))
    if rows := [row for row in rich if row not in causes]:
        problem._learned.joint |= any(type(value) is Evaluation for value in rich.values())
        excess[rows] = _excess(problem, [rich[row].constraints for row in rows], len(rows), False)
    if not causes:
        return Measured(_objectives(problem, values, len(values), False), excess, outputs)
    rows = [row for row in range(len(values)) if row not in causes]
    known = _objectives(problem, [values[row] for row in rows], len(rows), False) if rows else None
    objectives = np.full((len(values), known_count(problem)), np.nan)
    objectives[rows], excess[list(causes)] = np.nan if known is None else known, np.inf
    return Measured(objectives, excess, outputs, causes)


def _plain_numbers(values: Sequence[Any]) -> Floats | None:
    """The values, if each is one number, bare or in a tuple, and none is NaN."""
    if (kinds := set(map(type, values))) == {tuple} and set(map(len, values)) == {1}:
        kinds = set(map(type, values := [value for (value,) in values]))
    if not kinds or not kinds <= evaluation.NUMBERS:
        return None
    numbers = np.array(values, float)
    return None if math.isnan(numbers[numbers.argmin()]) else numbers  # argmin finds a NaN first


def known_count(problem: Measurable) -> int:
    """The number of objectives, or 0 while nothing has shown it."""
    return problem.n_objectives or problem._learned.objectives


def noise_warning(problem: Measurable) -> str:
    return (
        f"Problem {problem.name!r} looks noisy: its evaluate draws random numbers or does not repeat itself. "
        "A front then holds its luckiest draws, and scores too well. Give it noise_samples=20, say, to "
        "measure the front afresh, or noise_samples=0 to take it as it is."
    )


def _failure(value: Any) -> str:
    """A lone NaN is a failure however many objectives there are."""
    if type(value) in (tuple, list) and len(value) == 1:
        value = value[0]
    if isinstance(value, float | np.floating):
        return RETURNED_NAN if value != value else ""
    return RETURNED_NONE if value is None else value.cause if type(value) is Failed else ""


def _outputs(problem: Measurable, given: Any) -> dict[str, float | str]:
    pairs = given.items() if isinstance(given, Mapping) else [(None, given)]
    outputs: dict[str, float | str] = {}
    for name, value in pairs:
        plain = value.item() if isinstance(value, np.ndarray | np.generic) and value.size == 1 else value
        if not isinstance(name, str) or not isinstance(plain, Real | str | None):
            raise InputError(
                f"Problem {problem.name!r}: outputs must give one number or some text for each name, as in "
                f"{{'mass_kg': 3.1}}, not {value!r:.60} for {name!r}."
            )
        if plain is not None:
            outputs[name] = str(plain) if isinstance(plain, str) else float(plain)
    return outputs


def _read_batch(problem: Measurable, value: Any, genes: Floats) -> Measured:
    rows, outputs = len(genes), {}
    if value is None:
        return read(problem, [None] * rows)
    if isinstance(value, Evaluation):
        problem._learned.joint = True
        objectives = _objectives(problem, value.objectives, rows, True)
        excess = (
            _excess(problem, value.constraints, rows, True) if np.size(value.constraints) else np.zeros(rows)
        )
        outputs = _outputs_by_row(problem, value.outputs, rows)
    else:
        objectives, excess = _objectives(problem, value, rows, True), np.zeros(rows)
    if problem.constraints is not None:
        excess += _excess(problem, problem.constraints(genes), rows, True)
    return Measured(objectives, excess, outputs)


def _outputs_by_row(problem: Measurable, given: Any, rows: int) -> dict[int, dict[str, Any]]:
    if not isinstance(given, Mapping) or any(np.shape(column) != (rows,) for column in given.values()):
        raise InputError(
            f"Problem {problem.name!r}: outputs must give each name a column with a value for each of the "
            f"{rows} individuals."
        )
    columns = [np.asarray(column).tolist() for column in given.values()]
    by_row = (dict(zip(given, values, strict=True)) for values in zip(*columns, strict=True))
    return {row: _outputs(problem, each) for row, each in enumerate(by_row)}


def _objectives(problem: Measurable, values: Any, rows: int, vectorized: bool) -> Floats:
    objectives = as_table(values, rows, vectorized, problem.name, "evaluate")
    learn_count(problem, objectives.shape[1])
    return objectives


def learn_count(problem: Measurable, count: int) -> None:
    """Take note that `evaluate` returned so many objectives, or refuse that."""
    if not count or problem.n_objectives not in (None, count):
        raise InputError(
            f"Problem {problem.name!r}: evaluate returned {count} objective{'s' * (count != 1)} for an "
            f"individual; return {problem.n_objectives or 'one or more'}."
        )
    if count != problem._learned.objectives:
        check_count(problem, count)
        problem._learned.objectives = count


def check_count(problem: Measurable, count: int) -> None:
    """Refuse whatever has an entry for each objective, but not `count` of them."""
    given: dict[str, Any] = {
        "labels": problem.labels,
        "maximize flags": problem.maximize if isinstance(problem.maximize, tuple) else (),
        "numbers in reference_point": () if problem.reference_point is None else problem.reference_point,
    }
    if problem.optimum is not None and count > 1:
        raise InputError(f"Problem {problem.name!r} has {count} objectives, so no optimum; leave that out.")
    for what, values in given.items():
        if len(values) not in (0, count):
            raise InputError(
                f"Problem {problem.name!r} has {count} objectives but {len(values)} {what}; give one each."
            )


def _excess(problem: Measurable, values: Any, rows: int, vectorized: bool) -> Floats:
    if holds(values, (type(None), bool, np.bool_)):
        if holds(values, type(None)):
            raise InputError(
                f"Problem {problem.name!r}: constraints returned None; return numbers that are at most 0 "
                "when the individual is feasible."
            )
        _warn_of_truth(problem)
    table = as_table(values, rows, vectorized, problem.name, "constraints")
    total: Floats = np.maximum(table, 0.0).sum(axis=1)
    return total


def _warn_of_truth(problem: Measurable) -> None:
    if not problem._learned.warned:
        warn(
            f"Problem {problem.name!r}: a constraint returned a truth value. True counts as 1, a violation, "
            "and False as feasible: the reverse of DEAP's feasible(). Return a number that is at most 0 when "
            "the individual is feasible."
        )
        problem._learned.warned = True
