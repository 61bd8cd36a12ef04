import numpy as np
import pytest
from scipy import stats

from deap_ess import load, variants
from deap_ess.lab.statistics.summary import median_interval
from deap_ess.report.figures.sensitivity import sensitivity
from deap_ess.report.results import Results
from deap_ess.report.theme import theme
from tests.made_up import Named, Valley, descent, write


def drawn(folder, family, value, seeds=9, **options):
    levels = {variant.name: variant.factors for variant in family}
    write(
        folder,
        [Valley(**options)],
        family,
        range(seeds),
        lambda _, v, s: descent({1: value(v, levels[v]) + s}),
    )
    with theme():
        return {
            spec.name: spec.draw() for spec in sensitivity(Results(load(folder))) if "ecdf" not in spec.name
        }


@pytest.mark.parametrize("maximize", [False, True])
def test_each_level_has_its_median_and_interval(tmp_path, maximize):
    family = [*variants.sweep(variants.NSGA2, "mate.eta", [80, 5, 20]), variants.SPEA2]
    figures = drawn(tmp_path, family, lambda _, levels: levels.get("mate.eta", 0), maximize=maximize)
    (ax,) = figures["sensitivity_mate-eta"].axes
    assert ax.lines[0].get_xydata() == pytest.approx(np.array([[5, 9], [20, 24], [80, 84]]))
    # Of nine values, the second and the eighth enclose the median with a chance of 96 %.
    assert [bar[:, 1].tolist() for bar in ax.collections[0].get_segments()] == [[6, 12], [21, 27], [81, 87]]
    assert (ax.get_xlabel(), ax.get_xscale()) == ("mate.eta", "log")


def test_each_base_of_a_sweep_has_a_line(tmp_path):
    family = variants.sweep([variants.NSGA2, variants.SPEA2], "population", [10, 20, 30])
    figure = drawn(tmp_path, family, lambda name, _: 10 * name.startswith("SPEA2"), seeds=1)[
        "sensitivity_population"
    ]
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["NSGA-II", "SPEA2"]
    assert [line.get_ydata().tolist() for line in figure.axes[0].lines] == [[0] * 3, [10] * 3]


def test_a_large_grid_is_averaged_and_text_levels_keep_their_order(tmp_path):
    family = [Named(f"{a}{b}", {"mode": a, "size": b, "mate": "on"}) for a in "za" for b in range(9)]
    figures = drawn(
        tmp_path, family, lambda _, levels: levels["size"] + 10 * (levels["mode"] == "a"), seeds=1
    )
    assert list(figures) == ["sensitivity_mode", "sensitivity_size"]
    (ax,) = figures["sensitivity_mode"].axes
    assert [label.get_text() for label in ax.get_xticklabels()] == ["z", "a"]
    assert [line.get_ydata().tolist() for line in ax.lines] == [[4, 14]]


@pytest.mark.parametrize("count", range(6, 60))
def test_the_interval_is_the_narrowest_that_covers_95_percent(count):
    low, high = median_interval(np.arange(1.0, count + 1))
    assert low + high == count + 1
    assert 2 * stats.binom.cdf(low - 1, count, 0.5) <= 0.05 < 2 * stats.binom.cdf(low, count, 0.5)
