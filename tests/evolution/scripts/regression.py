"""Genetic programming, with ephemeral constants and a limit on height."""

import operator
import random
from functools import partial

from deap import algorithms, base, creator, gp, tools

primitives = gp.PrimitiveSet("MAIN", 1)
for primitive in (operator.add, operator.sub, operator.mul):
    primitives.addPrimitive(primitive, 2)
primitives.addEphemeralConstant("script_constant", partial(random.randint, -2, 2))

creator.create("FormulaFitness", base.Fitness, weights=(-1.0,))
creator.create("ScriptFormula", gp.PrimitiveTree, fitness=creator.FormulaFitness)

toolbox = base.Toolbox()
toolbox.register("expr", gp.genHalfAndHalf, pset=primitives, min_=1, max_=3)
toolbox.register("individual", tools.initIterate, creator.ScriptFormula, toolbox.expr)
toolbox.register("population", tools.initRepeat, list, toolbox.individual)
toolbox.register("compile", gp.compile, pset=primitives)


def squared_error(tree, points):
    formula = toolbox.compile(expr=tree)
    return (sum((formula(x) - x**3 - x) ** 2 for x in points),)


toolbox.register("evaluate", squared_error, points=[x / 5 for x in range(-5, 6)])
toolbox.register("select", tools.selDoubleTournament, fitness_size=3, parsimony_size=1.4, fitness_first=True)
toolbox.register("mate", gp.cxOnePoint)
toolbox.register("mutate", gp.mutUniform, expr=partial(gp.genFull, min_=0, max_=2), pset=primitives)
toolbox.decorate("mate", gp.staticLimit(operator.attrgetter("height"), 6))


def main():
    toolbox.decorate("mutate", gp.staticLimit(operator.attrgetter("height"), 6))
    algorithms.eaSimple(toolbox.population(n=30), toolbox, 0.6, 0.2, 40)
