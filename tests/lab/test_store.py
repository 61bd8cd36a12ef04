"""The folder is never misread, and nothing in it that is not ours is touched."""

import errno
import json
import random
import shutil
from pathlib import Path

import numpy as np
import pytest

from deap_ess import InputError, load
from deap_ess.lab import runfile
from deap_ess.lab.store import Store
from deap_ess.lab.sweep import Sweep
from tests.lab.probe import SMALL, started_seeds
from tests.lab.support import assert_same_tables, contents, declare, needs_linux, run, stored


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    run(declare(folder), folder / "out")
    return folder


@pytest.fixture
def out(finished, tmp_path):
    (finished / "starts").unlink(missing_ok=True)
    return shutil.copytree(finished / "out", tmp_path / "out")


def test_a_run_is_plain_data(out):
    with np.load(stored(out)[0], allow_pickle=False) as archive:
        seed = json.loads(archive["run.json"])["seed"]
        objectives = archive["objectives"]
    assert np.array_equal(objectives, load(out).fronts.query(f"seed == {seed}")[["f1", "f2"]])


def test_the_manifest_says_what_was_run_and_holds_no_path(out, finished):
    manifest = load(out).manifest
    assert (manifest["format"], manifest["status"]) == (1, "complete")
    assert manifest["configuration"]["seeds"] == [0, 1, 2, 3]
    assert manifest["versions"]["numpy"] == np.__version__
    assert len(manifest["hosts"]) == 1
    assert str(finished) not in json.dumps(manifest)


def test_damaged_runs_are_named_and_redone(out, finished, capsys):
    truncated, emptied, misplaced, sound = stored(out)
    truncated.write_bytes(truncated.read_bytes()[:-40])
    emptied.write_bytes(b"")
    misplaced.write_bytes(sound.read_bytes())
    run(declare(finished), out)
    notices = capsys.readouterr().err
    assert [path.name in notices for path in stored(out)] == [True, True, True, False]
    assert len(started_seeds(finished)) == 3
    assert_same_tables(out, finished / "out")


def test_no_changed_byte_changes_a_result_unnoticed(out):
    path, rng = stored(out)[0], random.Random(0)
    content = path.read_bytes()
    truth, noticed = runfile.decode(content), 0
    for place in rng.sample(range(len(content)), 300):
        changed = bytearray(content)
        changed[place] ^= 1 << rng.randrange(8)
        try:
            runfile.verify(path.stem, bytes(changed))
        except runfile.DamagedRunError:
            noticed += 1
            continue
        record = runfile.decode(bytes(changed))
        assert (record.seed, record.seconds) == (truth.seed, truth.seconds)
        assert np.array_equal(record.result.genes, truth.result.genes)
        assert np.array_equal(record.result.objectives, truth.result.objectives)
    assert noticed


@pytest.mark.parametrize("name", ["manifest.json", "runs/store.json"])
@pytest.mark.parametrize(("change", "said"), [({"format": 2}, "format 2"), ({"kind": "other"}, "another")])
def test_a_newer_or_foreign_store_is_refused_untouched(out, finished, name, change, said):
    (out / name).write_text(json.dumps(json.loads((out / name).read_text()) | change))
    before = contents(out)
    with pytest.raises(InputError, match=said):
        run(declare(finished, seeds=[9]), out)
    assert contents(out) == before


@pytest.mark.parametrize(
    "name", ["manifest.json", "summary.csv", "report.html", "runs/1.log", "figures/a.png", "runs"]
)
def test_another_programs_results_are_refused_untouched(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("precious")
    before = contents(tmp_path)
    with pytest.raises(InputError, match=name.partition("/")[0]):
        run(declare(tmp_path), tmp_path)
    assert contents(tmp_path) == before


def test_only_our_own_leftovers_are_removed(out, finished):
    theirs = [out / "notes.txt", out / "runs" / "mine.npz", out / "runs" / ".draft.partial.txt"]
    ours = out / "runs" / f".{stored(out)[0].stem}.123.partial.npz"
    for path in (*theirs, ours):
        path.write_text("text")
    assert list(run(declare(finished, seeds=[2]), out).runs.seed) == [2]
    assert [path.read_text() for path in theirs] == ["text"] * 3
    assert not ours.exists()
    assert len(stored(out)) == 4


def test_a_clone_with_tables_and_no_runs_is_refilled(out, finished):
    shutil.rmtree(out / "runs")
    run(declare(finished), out)
    assert_same_tables(out, finished / "out")


def test_a_lost_manifest_costs_no_run(out, finished):
    (out / "manifest.json").unlink()
    assert run(declare(finished), out).manifest["status"] == "complete"
    assert started_seeds(finished) == []


@pytest.mark.slow
def test_a_full_disk_is_said_and_loses_no_stored_run(finished, tmp_path, monkeypatch):
    out, write = tmp_path / "out", Path.write_bytes

    def fill(path, content):
        if len(stored(out)) < 2:
            return write(path, content)
        write(path, content[:100])
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", fill)
        with pytest.raises(InputError, match="No space left"):
            run(declare(finished), out)
    with pytest.raises(InputError, match="again"):
        load(out)
    (finished / "starts").unlink()
    run(declare(finished), out)
    assert started_seeds(finished) == [2, 3]
    assert_same_tables(out, finished / "out")


def test_a_folder_in_use_is_refused(out, finished):
    with Store(out).locked(), pytest.raises(InputError, match="Another process"):
        run(declare(finished), out)


@needs_linux
@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_with_no_locks_works_with_a_notice(out, finished, code, monkeypatch, capsys):
    def refuse(*_):
        raise OSError(code, "not here")

    monkeypatch.setattr("fcntl.flock", refuse)
    assert run(declare(finished), out).manifest["status"] == "complete"
    assert capsys.readouterr().err.count("has no locks") == 1


def test_a_fresh_start_does_every_run_again_and_an_interrupted_one_keeps_none_of_the_old(
    out, finished, monkeypatch
):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Sweep, "_run", interrupt)
        with pytest.raises(KeyboardInterrupt):
            declare(finished, seeds=[1, 2]).run(out, workers=1, fresh=True)
    run(declare(finished), out)
    assert started_seeds(finished) == [1, 2]


def test_the_mark_of_success_replaces_no_file_of_the_users(out, finished, capsys):
    (out / "notes.txt").write_text("precious")
    with pytest.raises(SystemExit, match="2"):
        declare(finished).main(["--out", str(out), "--done", str(out / "notes.txt")])
    assert "not an empty file" in capsys.readouterr().err
    assert (out / "notes.txt").read_text() == "precious"


def test_the_control_is_in_the_manifest_and_in_no_key(out, finished):
    assert run(declare(finished, control=SMALL), out).manifest["control"] == SMALL.name
    assert started_seeds(finished) == []
    with pytest.raises(InputError, match="control 'Other' is none of its variants"):
        declare(finished, control="Other")
