"""The configurations of an algorithm that a space allows, drawn at random or near a good one."""

import math
from collections.abc import Iterator
from itertools import product
from numbers import Real
from typing import Any

import numpy as np

from deap_ess.errors import InputError
from deap_ess.evolution.options import changed, has, split, value_of
from deap_ess.evolution.space import Dimension, dimensions, same
from deap_ess.evolution.variant import Algorithm

Changes = dict[str, Any]

_LOGARITHMIC_FROM = 10  # the ratio of a positive range's ends


class Sampler:
    """An option such as "mate.eta" is drawn only where the operator in its role has it."""

    def __init__(self, base: Algorithm, space: Any) -> None:
        self.base = base
        self.dimensions = dict(sorted(dimensions(space).items(), key=lambda item: bool(self.role(item[0]))))

    def role(self, name: str) -> str:
        """The role whose option this is; empty for any other parameter."""
        field, option = split(self.base, name)
        return field if option else ""

    def extremes(self) -> Iterator[Changes]:
        """Every choice and both ends of every range, under every operator that has that option."""
        for name, dimension in self.dimensions.items():
            role, hosts = self.role(name), list[Changes]([{}])
            if role in self.dimensions:
                hosts = [{role: each} for each in _telling(self.dimensions[role])]
                hosts = [host for host in hosts if has(changed(self.base, host), name)]
                if not hosts:
                    raise InputError(
                        f"no choice for {role!r} has the option {name.partition('.')[2]!r}; leave {name!r} "
                        "out, or add an operator that has it."
                    )
            yield from (host | {name: value} for host, value in product(hosts, _telling(dimension)))

    def values(self, changes: Changes) -> Changes:
        """The value of each parameter that counts, whether it is changed or the base's."""
        hosts = {name: self._host(changes, name) for name in self.dimensions}
        return {
            name: changes.get(name, value_of(host, name)) for name, host in hosts.items() if has(host, name)
        }

    def effective(self, values: Changes) -> Changes:
        """Those that differ from what would be there anyway."""
        return {
            name: value
            for name, value in values.items()
            if not same(value, value_of(self._host(values, name), name))
        }

    def draw(self, rng: np.random.Generator, parent: Changes | None, spread: float) -> Changes:
        """Uniformly, or else within about `spread` of each range from the `parent`'s values."""
        drawn, centres = Changes(), {} if parent is None else self.values(parent)
        for name, dimension in self.dimensions.items():
            if not has(self._host(drawn, name), name):
                continue
            if dimension.categorical:
                kept = dimension.gene(centres[name]) if name in centres and rng.random() > spread else None
                drawn[name] = dimension.value(
                    int(rng.integers(int(dimension.high) + 1)) if kept is None else kept
                )
            else:
                drawn[name] = _number(dimension, rng, centres.get(name), spread)
        return self.effective(drawn)

    def _host(self, changes: Changes, name: str) -> Algorithm:
        """The base, with the operator that an option would belong to."""
        role = self.role(name)
        return changed(self.base, {role: changes[role]}) if role in changes else self.base


def _telling(dimension: Dimension) -> list[Any]:
    """The values that show whether all are allowed. A real range has a fraction among them."""
    if dimension.values is None:
        return [dimension.low, dimension.high, dimension.low + (dimension.high - dimension.low) / math.pi]
    return list(dimension.values) if dimension.categorical else [dimension.values[0], dimension.values[-1]]


def _number(dimension: Dimension, rng: np.random.Generator, centre: Any, spread: float) -> float:
    steps = dimension.values if isinstance(dimension.values, range) else None
    least, most = sorted((steps[0], steps[-1])) if steps else (dimension.low, dimension.high)
    margin = abs(steps.step) / 2 if steps else 0.0
    logarithmic = margin < least and most >= _LOGARITHMIC_FROM * least
    scale = math.log if logarithmic else float
    low, high = scale(least - margin), scale(most + margin)
    if isinstance(centre, Real):
        place = rng.normal(scale(min(max(float(centre), least), most)), spread * (high - low))
    else:
        place = rng.uniform(low, high)
    place = min(max(place, low), high)
    value = math.exp(place) if logarithmic else place
    if steps:
        return steps[min(max(round((value - steps[0]) / steps.step), 0), len(steps) - 1)]
    # Three digits, so that the winner can be quoted as it was run.
    digits = 2 - math.floor(math.log10(value if logarithmic else most - least))
    return float(min(max(round(value, digits), least), most))
