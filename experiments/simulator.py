"""A heat sink, sized through an outside simulator: does screening children with a surrogate pay?

The simulator is a program of its own, `fin_solver.py`, which reads an input deck and writes a result. It
fails for long thin fins, as real ones do for some inputs. Stop this script whenever you like: the same
command goes on where it was.
"""

import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from deap_ess import Evaluation, Experiment, Problem, variants

SOLVER = Path(__file__).resolve().with_name("fin_solver.py")


def simulate(genes):
    with TemporaryDirectory() as folder:  # several evaluations run at once
        deck, output = Path(folder, "deck.json"), Path(folder, "result.json")
        deck.write_text(json.dumps(dict(zip(("fins", "length_mm", "thickness_mm"), genes, strict=True))))
        subprocess.run([sys.executable, "-S", SOLVER, deck, output], check=True, capture_output=True)
        result = json.loads(output.read_text())
    return Evaluation(
        (result["mass_g"], result["rise_k"]),
        constraints=[2 - result["gap_mm"]],
        outputs={"fin_efficiency": result["efficiency"]},
    )


heat_sink = Problem(
    "heat sink",
    lower=[4, 10, 0.3],
    upper=[30, 80, 3.0],
    evaluate=simulate,
    integer=[True, False, False],
    labels=["mass (g)", "temperature rise (K)"],
    on_error="infeasible",
    evaluation_limit=60,
    depends_on=[SOLVER],
)

experiment = Experiment(
    name="simulator",
    problems=[heat_sink],
    variants=[variants.NSGA2.replace(population=20, archive=100), variants.AUTO],
    seeds=range(6),
    evaluations=100,
)

if __name__ == "__main__":
    experiment.main()
