from itertools import product

import pytest

from deap_ess import operators, variants
from deap_ess.lab.tables.load import load
from deap_ess.problems.published import PUBLISHED
from deap_ess.report.cautions import warnings
from deap_ess.report.effect_findings import factor_notes, term_labels
from deap_ess.report.findings import findings
from deap_ess.report.latex import latex
from deap_ess.report.results import Results
from deap_ess.report.tables.individuals import compromise_individuals, least_infeasible
from deap_ess.report.tables.published import published
from deap_ess.report.terminal import print_summary
from tests.made_up import HOSTILE, Day, Line, Named, Unknown, gaps, infeasible, line, result, write


def said(*arguments):
    results = Results(load(write(*arguments)))
    return " ".join([*warnings(results), *findings(results)])


def test_the_leader_is_set_against_each_rival(tmp_path):
    behind = {"poor": 0.2, "close": 0.0005, "best": 0.0}
    text = said(tmp_path, [Line()], behind, range(8), gaps(behind))
    assert "On line, best has the best median hypervolume ratio" in text
    assert "clearly better than poor" in text
    assert "effect size 1.00" in text
    assert "do not separate it from close" in text


@pytest.mark.parametrize(("gap", "verb"), [(0.0, "raises"), (0.2, "lowers")])
def test_an_effect_is_told_with_its_sign(tmp_path, gap, verb):
    family = [Named("without", {"mate": "off"}), Named("with", {"mate": "on"})]
    text = said(tmp_path, [Line()], family, range(6), gaps({"without": 0.1, "with": gap}))
    assert (
        f"Switching mate on {verb} the hypervolume ratio on line ({'+' if verb == 'raises' else '-'}0."
        in text
    )


def test_a_factorials_terms_are_explained(tmp_path):
    family = variants.factorial(
        variants.NSGA2, mate=operators.mate_ndx, local_search=operators.search_chaotic
    )
    results = Results(load(write(tmp_path, [Line()], family, [0], lambda *_: line())))
    assert factor_notes(results) == ["mate: mate_ndx instead of mate_sbx; local_search: search_chaotic."]
    assert findings(results)[1].startswith("Adding chaotic as local_search has too few seeds")


def test_effects_are_named_by_what_changes(tmp_path):
    changes = {"mate": operators.mate_ndx, "local_search": operators.search_chaotic, "population": 50}
    family = variants.sweep(variants.factorial(variants.NSGA2, **changes), "mutate.eta", [5, 30])
    labels = term_labels(Results(load(write(tmp_path, [Line()], family, [0], lambda *_: line()))))
    assert list(labels.values())[:4] == [
        "SBX → NDX",
        "no local search → chaotic",
        "population 100 → 50",
        "mutate.eta 5 → 30",
    ]
    assert labels["mate:(mutate.eta=30 vs 5)"] == "(SBX → NDX) × (mutate.eta 5 → 30)"


def test_every_finding_on_a_pooled_reference_says_that_it_only_ranks(tmp_path):
    family = [Named(f"{a} {b}", {"a": a, "b": b}) for a in ("off", "on") for b in ("off", "on")]
    behind = gaps({variant.name: place**2 / 100 for place, variant in enumerate(family)})
    for kind in (Line, Unknown):
        folder = write(tmp_path, [kind(name) for name in "pqr"], family, range(5), behind)
        assert ["only ranks the variants" in each for each in findings(Results(load(folder)))] == [
            kind is Unknown
        ] * 7


def test_the_least_infeasible_individual_is_shown(tmp_path):
    def front_of(_, __, seed):
        return infeasible([[1.0, 2.0]], [3.0 - seed], texts=(f"tree{seed}",))

    assert "The smallest violation was 2.000 on line" in said(
        tmp_path, [Unknown()], ["v"], range(2), front_of
    )
    (table,) = least_infeasible(Results(load(tmp_path)))
    assert table.groups[0].rows == [["v", "1", "2.000", "f1 = 1.000, f2 = 2.000; tree1"]]


def test_the_compromise_of_a_class_of_your_own_is_shown_as_text(tmp_path):
    found = result(line(points=3) ** 2, texts=("x", "mul(x, x)", "neg(x)"))
    (table,) = compromise_individuals(
        Results(load(write(tmp_path, [Unknown()], ["v"], [0], lambda *_: found)))
    )
    assert table.groups[0].rows == [["v", "f1 = 0.2500, f2 = 0.2500; mul(x, x)"]]


def test_no_published_figure_is_dropped(tmp_path, capsys):
    kinds = product(
        ["v", "other"], ["igd_plus", "hypervolume_ratio", "igd", "gd"], ["value", "mean"], ["", "line"], "AB"
    )
    rows = [
        dict(
            zip(("variant", "metric", "statistic", "problem", "source"), kind, strict=True),
            value=100.25 + place,
        )
        for place, kind in enumerate(kinds)
    ]
    tables = load(write(tmp_path, [Line()], ["v"], [0], lambda *_: line(points=101), rows))
    print_summary(tables)
    (table,) = published(Results(tables))
    for text in (capsys.readouterr().out, latex(table)):
        assert [row for row in rows if str(row["value"]) not in text] == []
    assert ["v", "hypervolume_ratio", "value", "108.25", "1.000"] in table.groups[0].rows


def test_a_third_objective_is_printed(tmp_path, capsys):
    print_summary(load(write(tmp_path, [Unknown()], ["v"], [0], lambda *_: [[1.0, 2.0, 3.0]])))
    _, header, _, row, *_ = capsys.readouterr().out.splitlines()
    assert (header.split()[-2], row.split()[-2]) == ("f3", "3.000")


def test_a_long_sweep_is_told_by_its_largest_effects(tmp_path):
    family = [Named(str(level), {"eta": level}) for level in range(11)]
    text = said(tmp_path, [Line()], family, range(5), gaps({str(level): level / 50 for level in range(11)}))
    assert "Setting eta=10 instead of 0 lowers" in text
    assert "Setting eta=1 instead" not in text
    assert "the largest of 10 main effects" in text


def test_ranks_across_problems(tmp_path):
    behind = {"second": 0.1, "first": 0.0, "third": 0.2}
    text = said(tmp_path, [Line(name) for name in "abcd"], behind, [0], gaps(behind))
    assert "is 1.00 (first) and the worst 3.00 (third)" in text
    assert "Friedman p = 0.005" in text  # 1 / 6^3


@pytest.mark.parametrize(
    ("seeds", "front_of", "phrase"),
    [
        (2, gaps({"a": 0, "b": 0.1}), "too few seeds to test it against b"),
        (6, lambda *_: line(), "Every run ties with b"),
        (6, lambda *_: [], "12 of 12 runs found nothing feasible"),
        (6, lambda *_: None, "On line, every run failed"),
        (
            6,
            lambda _, v, seed: None if (v, seed) == ("a", 0) else line(0.1 * (v == "b")),
            "not compared with a",
        ),
    ],
)
def test_what_cannot_be_tested_gets_no_p_value(tmp_path, seeds, front_of, phrase):
    text = said(tmp_path, [Unknown()], ["a", "b"], range(seeds), front_of)
    assert phrase in text
    assert "adjusted p" not in text


def test_fronts_with_no_hypervolume_are_judged_by_igd_plus(tmp_path):
    text = said(tmp_path, [Line()], ["far", "near"], range(6), gaps({"far": 5, "near": 2}))
    assert "near has the best median IGD+" in text


def test_the_printed_summary_keeps_names_as_text(tmp_path, capsys):
    names = [HOSTILE, "[bold]x[/]:smile:", "改进算法", "a long name " * 9 + "ends", "\x1b[2Jwiped"]
    print_summary(load(write(tmp_path, [Day()], names, [0], lambda *_: line(points=101), PUBLISHED)))
    printed = capsys.readouterr().out
    for name in names[:-1]:
        row = next(row for row in printed.splitlines() if row.startswith(name))
        assert row.removeprefix(name).split()[:3] == ["1/1", "1.000", "0"]
    assert "\x1b" not in printed
    assert "This day is a reconstruction." in printed
    assert "6686.57" in printed
