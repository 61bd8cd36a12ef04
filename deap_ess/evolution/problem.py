"""What is optimised: bounds, objectives and constraints."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from numbers import Real
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from deap_ess.arrays import Flags, Floats
from deap_ess.errors import InputError
from deap_ess.evolution import measuring
from deap_ess.evolution.budget import optional_seconds, whole_number
from deap_ess.evolution.deap.individuals import as_genes
from deap_ess.evolution.deap.registrations import check_toolbox, registered, sampler
from deap_ess.evolution.deap.species import Species, without_recorded
from deap_ess.evolution.functions import Function, warn
from deap_ess.evolution.reach.generators import Generators
from deap_ess.evolution.seeding import seeded
from deap_ess.evolution.space import Dimension, dimensions, problem_arguments

OnError = Literal["raise", "infeasible"]
Paths = Sequence[str | os.PathLike[str]] | str | os.PathLike[str]

_NO_BOUNDS: Floats = np.zeros(0)


@dataclass(frozen=True, eq=False)
class TrueFront:
    """Points of the Pareto front, as `Problem.true_front` returns them.

    Parameters
    ----------
    objectives : ndarray
        A row for each point, with the problem's own signs.
    exact : ndarray of bool
        False where a point is only a bound on the front.

    Examples
    --------
    >>> TrueFront(np.array([[0.0, 1.0], [1.0, 0.0]]), np.array([True, True])).objectives.shape
    (2, 2)
    """

    objectives: Floats
    exact: Flags


@dataclass(frozen=True, eq=False)
class Design:
    """A solution in its problem's terms, as `Problem.describe` returns it.

    Parameters
    ----------
    objectives : tuple of float
        Its objectives, with the problem's own signs.
    figures : mapping of str to float
        Named numbers, which become columns of `compromises.csv`. Put the unit in the name.
    schedule : mapping of str to ndarray
        Named columns with a value for each time step, for `schedules.csv`.

    Examples
    --------
    >>> Design((1400.0, 25.0), {"power_kw": 50.0}).figures
    {'power_kw': 50.0}
    """

    objectives: tuple[float, ...]
    figures: Mapping[str, float] = field(default_factory=dict)
    schedule: Mapping[str, Floats] = field(default_factory=dict)


class Problem:
    """Genes between bounds, and one objective or more. `from_toolbox` takes any other kind of individual.

    Parameters
    ----------
    name : str
        The name in tables and figures.
    lower, upper : array_like
        The bounds, one number for each gene.
    evaluate : callable
        From a genome, an array, to its objectives, or to an `Evaluation`. One objective may be a bare number.
        `None` or NaN says that the evaluation failed. That, or an infinite objective, makes the genome
        infeasible.
    constraints : callable, optional
        From a genome to numbers that are all at most 0 when it is feasible. It is called right after
        `evaluate`, so it may read what a simulator has kept.
    vectorized : bool
        Both functions take a row for each individual, and return a row for each or a tuple of columns.
    n_objectives : int, optional
        How many objectives `evaluate` must return.
    labels : sequence of str
        The objectives' names on axes, with their units.
    note : str
        A sentence that reports show with the problem.
    integer : bool or sequence of bool
        Which genes are whole numbers: one flag for all, or one for each.
    maximize : bool or sequence of bool
        Which objectives are maximised. Results, tables and figures keep your signs.
    reference_point : array_like, optional
        The point that the plain `hypervolume` is measured from, in your own units and signs.
    optimum : float, optional
        The best value of a single objective, if it is known. Only the metrics see it.
    on_error : {"raise", "infeasible"}
        What an exception in `evaluate`, the death of its process or an overrun does. It ends the run, or it
        counts as a failed evaluation, whose genome is infeasible.
    evaluation_limit : float, optional
        Seconds after which one evaluation is stopped, with the programs that it has started.
    noise_samples : int, optional
        How many more times each point of the final front is measured, off the budget. The result then has
        the means. Give 0 to say that there is no noise, although `evaluate` draws random numbers.
    depends_on : sequence of str or Path
        Files or folders whose contents decide the results, such as a solver and its input deck.

    Raises
    ------
    InputError
        If the bounds, flags or counts of objectives are unusable or disagree.

    Examples
    --------
    >>> problem = Problem("line", lower=[0], upper=[1], evaluate=lambda x: (x[0], 1 - x[0]))
    >>> problem.measure(np.array([[0.25]]))
    (array([[0.25, 0.75]]), array([0.]))
    """

    species: Species | None = None
    space: Mapping[str, Dimension] | None = None
    # For a subclass that sets its attributes itself.
    optimum: float | None = None
    on_error: OnError = "raise"
    evaluation_limit: float | None = None
    noise_samples: int | None = None
    depends_on: tuple[Path, ...] = ()

    def __init__(
        self,
        name: str,
        lower: ArrayLike,
        upper: ArrayLike,
        evaluate: Callable[[Floats], Any],
        constraints: Callable[[Floats], Any] | None = None,
        *,
        vectorized: bool = False,
        n_objectives: int | None = None,
        labels: Sequence[str] = (),
        note: str = "",
        integer: bool | Sequence[bool] | Flags = False,
        maximize: bool | Sequence[bool] | Flags = False,
        reference_point: ArrayLike | None = None,
        optimum: float | None = None,
        on_error: OnError = "raise",
        evaluation_limit: float | None = None,
        noise_samples: int | None = None,
        depends_on: Paths = (),
    ) -> None:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"A problem's name must be some text, not {name!r}.")
        self.name = name
        bounds = (_NO_BOUNDS, _NO_BOUNDS) if lower is _NO_BOUNDS else _checked_bounds(name, lower, upper)
        self.integer, self.lower, self.upper = _whole_genes(name, integer, *bounds)
        if not callable(evaluate):
            raise InputError(f"Problem {name!r}: evaluate must be a function, not {evaluate!r}.")
        if constraints is not None and not callable(constraints):
            raise InputError(
                f"Problem {name!r}: constraints must be one function that returns every constraint's "
                f"value, not {constraints!r}."
            )
        self.evaluate = evaluate
        self.constraints = constraints
        self.vectorized = vectorized
        self.labels = tuple(labels)
        self.note = note
        self.maximize = _flags(name, "maximize", maximize, "objective")
        self.reference_point = _checked_point(name, reference_point)
        flags = self.maximize if isinstance(self.maximize, tuple) else ()
        try:
            self.optimum, self.depends_on = _checked_optimum(optimum), _checked_paths(depends_on)
            self.evaluation_limit = optional_seconds("evaluation_limit", evaluation_limit)
            if on_error not in get_args(OnError):
                raise InputError(f"on_error must be 'raise' or 'infeasible', not {on_error!r}.")
            self.on_error = on_error
            if noise_samples is not None:
                self.noise_samples = whole_number("noise_samples", noise_samples, least=0)
            if n_objectives is not None:
                n_objectives = whole_number("n_objectives", n_objectives, least=1)
        except InputError as error:
            raise InputError(f"Problem {name!r}: {error}") from None
        self.n_objectives = n_objectives or len(flags) or len(self.labels) or (None if optimum is None else 1)
        if self.n_objectives is not None:
            measuring.check_count(self, self.n_objectives)

    @staticmethod
    def from_space(
        name: str,
        space: Mapping[str, Any],
        evaluate: Function,
        constraints: Function | None = None,
        **keywords: Any,
    ) -> "Problem":
        """A problem with named genes: real numbers, whole numbers and choices.

        Parameters
        ----------
        name : str
            The name in tables and figures.
        space : mapping of str to tuple, range or list
            For each name, a tuple `(low, high)` of real bounds, a `range` of whole numbers, or a list of
            choices, which have no order.
        evaluate : callable
            From a dict with a value for each name to what `Problem`'s `evaluate` returns. If `vectorized`, it
            gets an array for each name.
        constraints : callable, optional
            From such a dict to numbers that are all at most 0 when it is feasible.
        **keywords
            Any of `Problem`'s but `integer`.

        Returns
        -------
        Problem
            Its results' `individuals` are dicts, and the tables have a column for each name. In `genes`, a
            choice is its place in the list.

        Raises
        ------
        InputError
            If a range is empty, or an entry is of none of the three kinds.

        Examples
        --------
        >>> from deap_ess import optimize
        >>> space = {"bolts": range(2, 13), "wood": ["oak", "pine", "ash"]}
        >>> beam = Problem.from_space("beam", space, lambda x: abs(x["bolts"] - 7) + (x["wood"] != "ash"))
        >>> optimize(beam, seed=1, evaluations=200).individuals
        [{'bolts': 7, 'wood': 'ash'}]
        """
        try:
            genes = dimensions(space)
        except InputError as error:
            raise InputError(f"Problem {name!r}: {error}") from None
        if "integer" in keywords:
            raise InputError(f"Problem {name!r}: leave out integer; a range in the space is whole numbers.")
        problem = Problem(name, **problem_arguments(genes, evaluate, constraints), **keywords)
        problem.space = genes
        return problem

    @staticmethod
    def from_toolbox(
        toolbox: Any,
        name: str,
        *,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        constraints: Function | None = None,
        integer: bool | Sequence[bool] = False,
        labels: Sequence[str] = (),
        note: str = "",
        reference_point: ArrayLike | None = None,
        optimum: float | None = None,
        on_error: OnError = "raise",
        evaluation_limit: float | None = None,
        noise_samples: int | None = None,
        depends_on: Paths = (),
        individual: Function | None = None,
        evaluate: Function | None = None,
        weights: Sequence[float] | None = None,
    ) -> "Problem":
        """The problem that a DEAP script solves, whatever its individuals are.

        It takes the toolbox's `population` (or `individual`), `evaluate`, `clone` and `map`, and maximises
        each objective whose weight is positive. A value of weight 0 is not optimised, but kept as an output,
        such as `value_2` for the second.

        Parameters
        ----------
        toolbox : deap.base.Toolbox
            The script's toolbox.
        name : str
            The name in tables and figures.
        lower, upper : float or array_like, optional
            Bounds for real genes. Only our own `mate`, `mutate` and `local_search` need them.
        constraints : callable, optional
            From an individual to numbers that are all at most 0 when it is feasible.
        integer : bool or sequence of bool
            Which of the bounded genes are whole numbers.
        labels : sequence of str
            The objectives' names on axes, with their units.
        note : str
            A sentence that reports show with the problem.
        reference_point : array_like, optional
            The point that the plain `hypervolume` is measured from, in your own units and signs.
        optimum, on_error, evaluation_limit, noise_samples, depends_on : optional
            As for `Problem`.
        individual, evaluate : callable, optional
            What makes one individual and what evaluates one, where the toolbox has other names for them.
        weights : sequence of float, optional
            The fitness's weights, where only the script's loop can make individuals, as with CMA-ES.

        Returns
        -------
        Problem
            Its operators and its `evaluate` get individuals of the toolbox's own class.

        Raises
        ------
        InputError
            If the toolbox cannot make or evaluate individuals.

        Examples
        --------
        >>> from deap_ess import problems, variants
        >>> Problem.from_toolbox(variants.NSGA2.toolbox(problems.zdt(1)), "mine", lower=0, upper=1)
        <Problem 'mine': 30 genes>
        """
        check_toolbox(toolbox, used=[constraints, individual, evaluate])
        makers = {name: each for name in ("population", "individual") if (each := registered(toolbox, name))}
        sample = (
            sampler(None, individual)
            if individual
            else sampler(makers.get("population"), makers.get("individual"))
        )
        if sample is None and weights is None:
            raise InputError(
                "The toolbox has no 'population'; register that, or name yours, as in "
                "individual=toolbox.make. If only the loop can make individuals, give the fitness's weights, "
                "as in weights=(-1.0,)."
            )
        if (evaluate := evaluate or registered(toolbox, "evaluate")) is None:
            raise InputError(
                "The toolbox has no 'evaluate'; add it with toolbox.register('evaluate', ...), or name "
                "yours, as in evaluate=toolbox.fitness."
            )
        with seeded(0, Generators([sample])):
            example: Any = next(iter(sample(2)), None) if sample else None
        species = Species.of(
            example, sample, registered(toolbox, "clone"), registered(toolbox, "map"), weights
        )
        species = replace(species, evaluate=evaluate, makers=makers)
        if hasattr(getattr(example, "fitness", None), "constraint_violation"):
            warn(
                f"Problem {name!r}: a ConstrainedFitness's violation is not read; give constraints= instead."
            )
        problem = Problem(
            name,
            *_bounds_for(name, example, lower, upper),
            partial(without_recorded, evaluate, species.weights) if species.recorded else evaluate,
            constraints,
            labels=labels,
            note=note,
            integer=integer,
            maximize=species.maximize,
            reference_point=reference_point,
            optimum=optimum,
            on_error=on_error,
            evaluation_limit=evaluation_limit,
            noise_samples=noise_samples,
            depends_on=depends_on,
        )
        problem.species = species
        return problem

    def __repr__(self) -> str:
        genome = f"{len(self.lower)} genes" if self.bounded else "a toolbox's individuals"
        return f"<Problem {self.name!r}: {genome}>"

    @property
    def bounded(self) -> bool:
        """Whether the genes have bounds. If not, `lower` and `upper` are empty."""
        return bool(len(self.lower))

    @cached_property
    def categorical(self) -> Flags:
        """Which genes are choices with no order. They are `integer` too."""
        if self.space is None:
            return np.zeros(len(self.lower), bool)
        return np.array([each.categorical for each in self.space.values()])

    def signs(self, count: int) -> Floats:
        """The factors that make every objective one to minimise.

        Parameters
        ----------
        count : int
            The number of objectives.

        Returns
        -------
        ndarray
            1 for each objective that is minimised, and -1 for each that is maximised.
        """
        return np.where(self.maximize, -1.0, np.ones(count))

    def minimized(self, objectives: Floats) -> Floats:
        """Negate the maximised objectives. Doing so again turns them back.

        Parameters
        ----------
        objectives : ndarray
            One point, or a row for each.

        Returns
        -------
        ndarray
            Of the same shape.
        """
        return objectives * self.signs(objectives.shape[-1]) if self.maximize else objectives

    def measure(self, genes: Any) -> tuple[Floats, Floats]:
        """Evaluate genomes.

        Parameters
        ----------
        genes : array_like
            A row for each genome; for a toolbox's problem, a list of its individuals will do too.

        Returns
        -------
        objectives : ndarray
            A row for each genome, with your own signs.
        violation : ndarray
            For each, the sum of all that its constraints exceed 0 by (eq. 19-22).

        Raises
        ------
        InputError
            If `evaluate` or `constraints` returns something else than numbers of one count.

        Examples
        --------
        >>> problem = Problem("line", [0], [1], lambda x: (x[0], 1 - x[0]), lambda x: [x[0] - 0.5])
        >>> objectives, violation = problem.measure([[0.25], [0.75]])
        >>> violation.tolist()
        [0.0, 0.25]
        """
        return measuring.measure(self, genes)[:2]

    def violation(self, genes: Any) -> Floats:
        """How infeasible genomes are. `evaluate` is called only if it is known to return the constraints.

        Parameters
        ----------
        genes : array_like
            A row for each genome.

        Returns
        -------
        ndarray
            For each, the sum of all that its constraints exceed 0 by.
        """
        return measuring.violation(self, genes)

    def check(self) -> None:
        """Evaluate two genomes, one of them twice, to find a wrong shape or noise before any run.

        Raises
        ------
        InputError
            As `measure` does.
        """
        if self.species and self.species.sample is None:
            return
        with seeded(0, Generators([self])):
            shares = np.array([[0.25], [0.75]])
            two = (
                self.species.sampled(2)[:2]
                if self.species
                else self.lower + shares * (self.upper - self.lower)
            )
            first = self.species.copy(two[0]) if self.species else two[0]
            objectives = self.measure([*two, first] if self.species else np.array([*two, first]))[0]
        repeats = np.allclose(objectives[0], objectives[-1], rtol=1e-9, atol=0, equal_nan=True)
        if not repeats and self.noise_samples is None:
            warn(measuring.noise_warning(self))

    def true_front(self) -> TrueFront | None:
        """The Pareto front, for a subclass to give. Only the metrics see it.

        Returns
        -------
        TrueFront or None
            `None` where it is not known.

        Examples
        --------
        >>> from deap_ess import problems
        >>> problems.zdt(1).true_front().objectives[[0, -1]].tolist()
        [[0.0, 1.0], [1.0, 0.0]]
        """
        return None

    def describe(self, genes: Floats) -> Design | None:
        """What one genome means, for a subclass to give. It fills the tables of compromises and schedules.

        Parameters
        ----------
        genes : ndarray
            The genome.

        Returns
        -------
        Design or None
            `None` where the genes say it all.

        Examples
        --------
        >>> from deap_ess import problems
        >>> day = problems.paper_day()
        >>> len(day.describe(day.upper).schedule["grid_kw"])
        24
        """
        return None

    def baselines(self) -> dict[str, Design]:
        """Solutions that need no optimiser, for a subclass to give.

        Returns
        -------
        dict of str to Design
            Each under its name in tables and figures.

        Examples
        --------
        >>> from deap_ess import problems
        >>> problems.paper_day().baselines()["no battery"].figures["energy_kwh"]
        0.0
        """
        return {}

    @cached_property
    def _learned(self) -> measuring.Learned:
        # A cached property is no part of a stored run's key, so evaluating does not change the key.
        return measuring.Learned()


def _flags(name: str, field: str, value: Any, each: str) -> bool | tuple[bool, ...]:
    flags = np.array(value, dtype=object)
    if flags.ndim > 1 or not flags.size or not all(isinstance(flag, bool | np.bool_) for flag in flags.flat):
        raise InputError(
            f"Problem {name!r}: {field} must be True, False or one of those for each {each}, not {value!r}."
        )
    return tuple(map(bool, flags)) if flags.ndim else bool(flags)


def _whole_genes(name: str, integer: Any, lower: Floats, upper: Floats) -> tuple[Flags, Floats, Floats]:
    """A flag for each gene, and the bounds drawn in to whole numbers where it is set."""
    given = _flags(name, "integer", integer, "gene")
    if given and not len(lower):
        raise InputError(f"Problem {name!r}: integer needs bounds; give lower= and upper=, or leave it out.")
    if isinstance(given, tuple) and len(given) != len(lower):
        raise InputError(
            f"Problem {name!r} has {len(lower)} genes but {len(given)} integer flags; give one each."
        )
    flags = np.full(len(lower), given)
    low, high = np.where(flags, np.ceil(lower), lower), np.where(flags, np.floor(upper), upper)
    for gene in np.flatnonzero(low > high):
        raise InputError(
            f"Problem {name!r}: gene {gene} is an integer, and none lies from {lower[gene]} to "
            f"{upper[gene]}; widen its bounds."
        )
    return flags, low, high


def _checked_point(name: str, point: ArrayLike | None) -> Floats | None:
    if point is None:
        return None
    numbers = as_genes([point])
    if numbers is None or not np.isfinite(numbers).all():
        raise InputError(
            f"Problem {name!r}: reference_point must be a number for each objective, not {point!r}."
        )
    return np.array(numbers[0])


def _checked_optimum(optimum: Any) -> float | None:
    if optimum is not None and not (isinstance(optimum, Real) and np.isfinite(float(optimum))):
        raise InputError(f"optimum must be the objective's best value, one number, not {optimum!r}.")
    return None if optimum is None else float(optimum)


def _checked_paths(given: Any) -> tuple[Path, ...]:
    try:
        paths = tuple(map(Path, [given] if isinstance(given, str | os.PathLike) else given))
    except TypeError:
        raise InputError(f"depends_on must be a list of files or folders, not {given!r}.") from None
    return paths


def _bounds_for(name: str, example: Any, lower: Any, upper: Any) -> tuple[Any, Any]:
    """A toolbox's bounds, one for each gene of `example`."""
    if lower is None and upper is None:
        return _NO_BOUNDS, _NO_BOUNDS
    if lower is None or upper is None:
        raise InputError(f"Problem {name!r}: give both lower and upper, or neither.")
    if example is None:
        return lower, upper
    if as_genes([example]) is None:
        raise InputError(f"Problem {name!r}: its individuals are not lists of numbers; leave out the bounds.")
    low, high = (bound if np.ndim(bound) else [bound] * len(example) for bound in (lower, upper))
    if {len(low), len(high)} != {len(example)}:
        raise InputError(
            f"Problem {name!r} has individuals of {len(example)} genes, and {len(low)} lower and {len(high)} "
            "upper bounds; give one for each gene, or one number for all."
        )
    return low, high


def _checked_bounds(name: str, lower: ArrayLike, upper: ArrayLike) -> tuple[Floats, Floats]:
    try:
        low, high = np.array(lower, dtype=float), np.array(upper, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"Problem {name!r}: bounds must be numbers, not {lower!r} and {upper!r}.") from None
    if low.ndim != 1 or low.shape != high.shape or not len(low):
        raise InputError(
            f"Problem {name!r}: lower has shape {low.shape} and upper {high.shape}; "
            "give two lists with one number for each gene."
        )
    for gene, (first, last) in enumerate(zip(low.tolist(), high.tolist(), strict=True)):
        if not np.isfinite(last - first):
            raise InputError(f"Problem {name!r}: gene {gene} has bounds {first}, {last}; make both finite.")
        if first > last:
            raise InputError(
                f"Problem {name!r}: gene {gene} has lower {first} above upper {last}; swap them."
            )
    return low, high
