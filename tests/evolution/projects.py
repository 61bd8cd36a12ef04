"""DEAP projects as their authors would write them. Each function gives a toolbox."""

import array
import operator
import random
from collections import Counter
from functools import partial

import numpy as np
from deap import base, benchmarks, creator, gp, tools

ITEMS = list(zip([3, 7, 2, 9, 4, 6, 5, 8, 1, 10], [4, 9, 1, 14, 7, 5, 8, 6, 3, 12], strict=True))  # kg, worth
STOPS = np.exp(2j * np.pi * np.arange(8) / 8)
POINTS = [x / 4 for x in range(-4, 5)]


def created(name, kind, weights, **attributes):
    if not hasattr(creator, name):
        creator.create(f"{name}Fitness", base.Fitness, weights=weights)
        creator.create(name, kind, fitness=getattr(creator, f"{name}Fitness"), **attributes)
    return getattr(creator, name)


def toolbox_of(individual, evaluate, mate, mutate, select=tools.selNSGA2):
    toolbox = base.Toolbox()
    toolbox.register("individual", individual)
    toolbox.register("population", tools.initRepeat, list, toolbox.individual)
    for role, function in {"evaluate": evaluate, "mate": mate, "mutate": mutate, "select": select}.items():
        toolbox.register(role, function)
    return toolbox


def load_and_worth(bag):
    return sum(ITEMS[item][0] for item in bag), sum(ITEMS[item][1] for item in bag)


def share_out(first, second):
    both, either = first & second, first ^ second
    for bag in (first, second):
        bag.intersection_update(both)
    for item in sorted(either):
        random.choice((first, second)).add(item)
    return first, second


def toggle(bag):
    bag ^= {random.randrange(len(ITEMS))}
    return (bag,)


def knapsack():
    bag = created("Bag", set, (-0.5, 3.0))
    make = partial(tools.initRepeat, bag, partial(random.randrange, len(ITEMS)), 3)
    return toolbox_of(make, load_and_worth, share_out, toggle)


def order():
    """How many of each item to buy, for a weight near 25 and the most worth."""

    def evaluate(counts):
        load, worth = load_and_worth(list(counts.elements()))
        return abs(load - 25), worth - 2 * load

    def swap(first, second):
        item = random.randrange(len(ITEMS))
        first[item], second[item] = second[item], first[item]
        return first, second

    def nudge(counts):
        item = random.randrange(len(ITEMS))
        counts[item] = max(counts[item] + random.choice((-1, 1)), 0)
        return (counts,)

    kind = created("Order", Counter, (-1.0, 1.0))
    return toolbox_of(
        partial(tools.initRepeat, kind, partial(random.randrange, 10), 3), evaluate, swap, nudge
    )


def length_and_place(tour):
    stops = STOPS[list(tour)]
    return np.abs(stops - np.roll(stops, 1)).sum().round(9), list(tour).index(0)


def tour(kind=list, **attributes):
    """Eight stops on a circle. Shorten the round trip, and put stop 0 late."""
    route = created(f"Route_{kind.__name__}", kind, (-1.0, 1.0), **attributes)
    make = partial(tools.initIterate, route, partial(random.sample, range(8), 8))
    return toolbox_of(
        make, length_and_place, tools.cxPartialyMatched, partial(tools.mutShuffleIndexes, indpb=0.2)
    )


def packed_tour():
    return tour(array.array, typecode="i")


def bits():
    """Leading ones against trailing zeros."""

    def evaluate(genes):
        return int(np.cumprod(genes).sum()), int(np.cumprod(1 - genes[::-1]).sum())

    kind = created("Bits", np.ndarray, (1.0, 1.0))
    make = partial(tools.initRepeat, kind, partial(random.randint, 0, 1), 8)
    return toolbox_of(make, evaluate, tools.cxTwoPoint, partial(tools.mutFlipBit, indpb=0.1))


def coins():
    """Pay 23 with few coins; the lists vary in length."""

    def resize(purse):
        if purse and random.random() < 0.5:
            purse.pop(random.randrange(len(purse)))
        else:
            purse.append(random.choice((1, 2, 5, 10)))
        return (purse,)

    kind = created("Purse", list, (-1.0, -1.0))
    return toolbox_of(
        lambda: kind(random.choices((1, 2, 5, 10), k=random.randint(1, 6))),
        lambda purse: (len(purse), abs(sum(purse) - 23)),
        tools.cxMessyOnePoint,
        resize,
    )


def strategy():
    """An evolution strategy on Fonseca's problem, whose step sizes a decorator keeps from vanishing."""
    kind = created("Adaptive", array.array, (-1.0, -1.0), typecode="d", strategy=None)

    def make():
        individual = kind(random.uniform(-2, 2) for _ in range(3))
        individual.strategy = array.array("d", (random.uniform(0.1, 0.5) for _ in range(3)))
        return individual

    def with_floor(function):
        def wrapper(*arguments, **keywords):
            children = function(*arguments, **keywords)
            for child in children:
                child.strategy = array.array("d", (max(step, 0.05) for step in child.strategy))
            return children

        return wrapper

    mate, mutate = partial(tools.cxESBlend, alpha=0.1), partial(tools.mutESLogNormal, c=1.0, indpb=0.3)
    toolbox = toolbox_of(make, benchmarks.fonseca, mate, mutate)
    toolbox.decorate("mate", with_floor)
    toolbox.decorate("mutate", with_floor)
    return toolbox


def regression():
    """Fit x^2 + x with a small tree."""
    primitives = gp.PrimitiveSet("main", 1)
    for function in (operator.add, operator.sub, operator.mul):
        primitives.addPrimitive(function, 2)
    primitives.addEphemeralConstant("digit", partial(random.randint, -2, 2))
    primitives.renameArguments(ARG0="x")
    toolbox = base.Toolbox()

    def evaluate(tree):
        function = toolbox.compile(expr=tree)
        return sum((function(x) - x * x - x) ** 2 for x in POINTS), len(tree)

    toolbox.register("expr", gp.genHalfAndHalf, pset=primitives, min_=1, max_=2)
    toolbox.register(
        "individual", tools.initIterate, created("Tree", gp.PrimitiveTree, (-1.0, -1.0)), toolbox.expr
    )
    toolbox.register("compile", gp.compile, pset=primitives)
    toolbox.register("evaluate", evaluate)
    toolbox.register("select", tools.selNSGA2)
    toolbox.register("mate", gp.cxOnePoint)
    toolbox.register("expr_mut", gp.genFull, min_=0, max_=2)
    toolbox.register("mutate", gp.mutUniform, expr=toolbox.expr_mut, pset=primitives)
    for role in ("mate", "mutate"):
        toolbox.decorate(role, gp.staticLimit(key=operator.attrgetter("height"), max_value=3))
    return toolbox


EVERY_PROJECT = [knapsack, order, tour, packed_tour, bits, coins, strategy, regression]
