"""A DEAP project over sets: which of a knapsack's selection, crossover and repair earns its keep?"""

import random

from deap import base, creator, tools

from deap_ess import Experiment, Problem, operators, variants

_instance = random.Random(1)
ITEMS = [(_instance.randint(1, 30), _instance.randint(10, 100)) for _ in range(100)]  # kg, value
CAPACITY_KG = 400


def evaluate(bag):
    return sum(ITEMS[item][0] for item in bag), sum(ITEMS[item][1] for item in bag)


def overweight_kg(bag):
    return evaluate(bag)[0] - CAPACITY_KG


def mate_common(first, second):
    """One child gets the items that both parents have, and the other those that only one has."""
    both = first & second
    second ^= first
    first &= both
    return first, second


def mate_uniform(first, second):
    """Each item that only one parent has goes to either child."""
    for item in sorted(first ^ second):
        if random.random() < 0.5:
            first ^= {item}
            second ^= {item}
    return first, second


def mutate_toggle(bag):
    bag ^= {random.randrange(len(ITEMS))}
    return (bag,)


def drop_poorest(bag):
    """Drop the items of least value for their weight until the bag is light enough."""
    while overweight_kg(bag) > 0:
        bag.remove(min(sorted(bag), key=lambda item: ITEMS[item][1] / ITEMS[item][0]))
    return (bag,)


creator.create("LightAndValuable", base.Fitness, weights=(-1.0, 1.0))
creator.create("Bag", set, fitness=creator.LightAndValuable)

toolbox = base.Toolbox()
toolbox.register("item", random.randrange, len(ITEMS))
toolbox.register("individual", tools.initRepeat, creator.Bag, toolbox.item, 10)
toolbox.register("evaluate", evaluate)
toolbox.register("mate", mate_common)
toolbox.register("mutate", mutate_toggle)
toolbox.register("select", operators.select_crowding)

experiment = Experiment(
    name="knapsack",
    problems=[
        Problem.from_toolbox(toolbox, "knapsack", constraints=overweight_kg, labels=["weight (kg)", "value"])
    ],
    variants=variants.factorial(
        variants.from_toolbox(toolbox, "Sets"),
        select=operators.select_hypervolume,
        mate=mate_uniform,
        repair=drop_poorest,
    ),
    seeds=range(21),
    evaluations=10_000,
)

if __name__ == "__main__":
    experiment.main()
