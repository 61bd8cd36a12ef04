"""The tables and the report of a problem with named genes."""

from deap_ess import Evaluation, Experiment, Problem, problems, variants

SPACE = {"seed": (0.0, 1.0), "bolts": range(2, 13, 2), "grade": ["007", "=A1", None]}


def beam(x):
    worse = abs(x["bolts"] - 6) + (x["grade"] != "007")
    return Evaluation((x["seed"] + worse, 1 - x["seed"] + worse), outputs={"bolts": 2 * x["bolts"]})


def bolts(result):
    return result.individuals[0]["bolts"]


def test_each_name_has_a_column_of_its_own_values(tmp_path):
    both = [Problem.from_space("beam", SPACE, beam), problems.zdt(1, 2)]
    small = [variants.NSGA2.replace(population=20)]
    experiment = Experiment("e", both, small, [3], evaluations=400, log=True)
    tables = experiment.run(tmp_path, workers=1)
    front, log = (tables[name].query("problem == 'beam'") for name in ("individuals", "evaluations"))
    assert set(zip(front.bolts, front.grade, front.bolts_, front.seed, strict=True)) == {(6, "007", 12, 3)}
    assert front.seed_.tolist() == front.f1.tolist()
    assert front.gene_0.isna().all()
    assert set(log.grade) == {"007", "=A1", "None"}
    assert set(log.bolts) == set(SPACE["bolts"])
    assert "bolts = 6, grade = 007" in (tmp_path / "report.html").read_text("utf-8")
    own = Experiment("e", both[:1], small, [3], evaluations=400, log=True, metrics={"fixings": bolts})
    assert own.run(tmp_path, workers=1, report=False).runs.fixings.tolist() == [6]
