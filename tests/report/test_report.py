import shutil
import subprocess

import numpy as np
import pytest
from PIL import Image

from deap_ess.errors import InputError
from deap_ess.lab.tables.load import load
from deap_ess.problems.published import PUBLISHED
from deap_ess.report.experiment import write_report
from deap_ess.report.latex import latex
from deap_ess.report.outputs import LEDGER, Outputs
from deap_ess.report.tables.table import DisplayTable, RowGroup
from tests.browser import Document, needs_chromium, visit
from tests.made_up import HOSTILE, Day, Named, Unknown, gaps, line, write

FIGURES = {
    *("fronts", "attainment", "convergence", "ecdf", "compromises", "effects", "effects_igd_plus", "site"),
    *("hypervolume_ratio", "igd_plus", "spacing", "spacing_normalized", "schedules_1_b-1-1-50-x-b"),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    family = [Named("NSGA-II", {"mate": "off"}), Named(HOSTILE, {"mate": "on"}), Named("_$x^$")]
    behind = gaps({"NSGA-II": 0.1, HOSTILE: 0.0, "_$x^$": 0.2})
    folder = write(
        tmp_path_factory.mktemp("report"), [Day(f"../{HOSTILE}")], family, range(6), behind, PUBLISHED
    )
    write_report(folder, workers=2)
    return folder


def test_every_figure_is_a_png_and_a_pdf(folder):
    expected = {f"{name}.{suffix}" for name in FIGURES for suffix in ("png", "pdf")}
    assert {path.name for path in (folder / "figures").iterdir()} == expected
    assert all(b"/Type3" not in path.read_bytes() for path in folder.glob("figures/*.pdf"))


@pytest.mark.parametrize(
    "name", ["fronts", "attainment", "convergence", "igd_plus", "schedules_1_b-1-1-50-x-b"]
)
def test_a_variant_has_its_colour_in_every_figure(folder, name):
    with Image.open(folder / "figures" / f"{name}.png") as image:
        pixels = np.asarray(image.convert("RGB"), dtype=int)[image.height // 5 :]
    assert (np.abs(pixels - (0x00, 0x72, 0xB2)).max(axis=2) < 16).sum() > 20


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="Poppler is not installed")
@pytest.mark.parametrize("name", ["fronts", "igd_plus"])
def test_figures_keep_names_as_text_and_carry_the_note(folder, name):
    text = subprocess.check_output(["pdftotext", folder / "figures" / f"{name}.pdf", "-"], encoding="utf-8")
    assert HOSTILE in text.splitlines()
    assert "_$x^$" in text
    assert "This day is a reconstruction." in text


def test_the_page_opens_with_findings_and_shows_published_figures(folder):
    page = Document((folder / "report.html").read_text("utf-8"))
    assert (
        page.text.index(f"{HOSTILE} has the best median")
        < page.text.index("figures/fronts.pdf")
        < page.text.index("Results")
    )
    assert "INSGA-II f1 1460.55 1468.16 1463.66 2.334" in page.text
    assert not {"b", "script"} & set(page.tags)


@pytest.mark.slow
@needs_chromium
def test_the_page_in_a_browser(folder):
    seen = visit(folder / "report.html")
    assert (seen.console, seen.requests) == ([], [])
    assert HOSTILE in seen.text
    assert seen.tags.count("img") == len(FIGURES)


@pytest.mark.slow
@needs_chromium
def test_the_browser_check_can_fail(tmp_path):
    page = tmp_path / "page.html"
    page.write_text('<img src="http://nowhere.invalid/a.png"><script>broken()</script>')
    seen = visit(page)
    assert "http://nowhere.invalid/a.png" in seen.requests
    assert any("broken" in message for message in seen.console)


@pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="LaTeX is not installed"
)
@pytest.mark.slow
@pytest.mark.parametrize("packages", ["booktabs", "booktabs,graphicx"])
def test_the_latex_compiles_and_keeps_names_as_text(folder, tmp_path, packages):
    inputs = "\n".join(path.read_text("utf-8") for path in sorted(folder.glob("tables/*.tex")))
    inputs += latex(
        DisplayTable("more", "More", "", ["a", "b"], [RowGroup("改", [["[x] λ \\ ~^#{}|", "-1"]])])
    )
    inputs += latex(
        DisplayTable(
            "prose", "Prose", "", ["a", "b"], [RowGroup("", [["v", "{1, 2} " * 30]] * 2)], layout="prose"
        )
    )
    source = rf"\documentclass{{article}}\usepackage{{{packages}}}\begin{{document}}{inputs}\end{{document}}"
    (tmp_path / "all.tex").write_text(source, "utf-8")
    subprocess.run(["pdflatex", "-halt-on-error", "all.tex"], cwd=tmp_path, check=True, capture_output=True)
    text = subprocess.check_output(["pdftotext", "-layout", tmp_path / "all.pdf", "-"], encoding="utf-8")
    assert "<b>=1+1 & 50%" in text
    assert "6686.57" in text
    assert "(U+6539)" in text
    assert "0/1/0" in text


@pytest.mark.slow
def test_a_redraw_clears_only_our_own_stale_files(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    (copy / "figures" / "mine.png").write_bytes(b"mine")
    (copy / "tables" / "designs.tex").write_text("edited")
    write(copy, [Unknown()], ["改进算法"], [0], lambda *_: None)
    write_report(copy)
    left = {path.name for path in copy.glob("*/*")}
    assert {"mine.png", "designs.tex", "fronts.png"} <= left
    assert not {"effects.png", "site.pdf", "effects_igd_plus.tex"} & left
    assert "1 of 1 run failed: 改进算法 on line" in (copy / "report.html").read_text("utf-8")
    assert "改进算法" in (copy / "tables" / "metrics.tex").read_text("utf-8")


def test_the_list_of_our_files_cannot_name_others(tmp_path):
    outputs = Outputs(tmp_path)
    outputs.write("notes.txt", b"keep")
    outputs.remove_stale()
    assert "notes.txt" in (tmp_path / LEDGER).read_text()
    Outputs(tmp_path).remove_stale()
    assert (tmp_path / "notes.txt").exists()


@pytest.mark.slow
def test_odd_runs_are_drawn(tmp_path):
    fronts = {"point": [[1.0, 2.0]], "cube": np.eye(3), "lost": []}
    problems = [Unknown(name) for name in fronts]
    write_report(write(tmp_path, problems, ["1"], [0], lambda problem, *_: fronts[problem]))
    text = Document((tmp_path / "report.html").read_text("utf-8")).text
    assert "On point, 1 has a median hypervolume ratio of 1.000 against the pooled front" in text
    assert "On lost, no run found a feasible point." in text
    assert (tmp_path / "figures" / "fronts.pdf").exists()


@pytest.mark.parametrize("table", ["runs", "fronts", "comparisons", "convergence", "attainment"])
def test_a_name_that_a_spreadsheet_took_for_a_number_is_refused(tmp_path, table):
    path = write(tmp_path, [Unknown()], ["a", "007"], [0], lambda *_: line()) / f"{table}.csv"
    path.write_text(path.read_text().replace(",007,", ",7,"))
    with pytest.raises(InputError, match=rf"{table}\.csv disagrees"):
        write_report(tmp_path)


def test_deleted_runs_are_refused(tmp_path):
    path = write(tmp_path, [Unknown()], ["a"], range(3), lambda *_: line()) / "runs.csv"
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-1]))
    with pytest.raises(InputError, match=r"runs\.csv disagrees with summary\.csv"):
        write_report(tmp_path)


def test_tables_that_disagree_are_refused(tmp_path):
    write(tmp_path, [Unknown()], ["a", "b"], [0], lambda *_: line())
    (tmp_path / "variants.csv").write_text("variant\na\n")
    assert len(load(tmp_path).variants) == 1
    with pytest.raises(InputError, match="about 'b' on 'line'"):
        write_report(tmp_path)
