"""A problem with maximised objectives is the mirror image of the one that minimises their negatives."""

import numpy as np
import pytest

from deap_ess.errors import InputError
from deap_ess.lab.tables.load import load
from tests.made_up import Line, Unknown, mirrored


@pytest.mark.parametrize("kind", [Line, Unknown])
@pytest.mark.parametrize("maximize", [[False, True], [True, False], True])
def test_tables_keep_the_users_signs_and_metrics_do_not_depend_on_them(tmp_path, kind, maximize):
    plain, turned = (load(mirrored(tmp_path / str(sense), kind, sense)) for sense in (False, maximize))
    signs = np.where(maximize, -1, np.ones(2))
    for name in ("runs", "history", "comparisons"):
        assert turned[name].equals(plain[name])
    for name in ("fronts", "compromises", "attainment", "true_fronts", "individuals"):
        assert np.array_equal(turned[name][["f1", "f2"]], plain[name][["f1", "f2"]] * signs)
    assert turned.objectives["sense"].tolist() == ["max" if sign < 0 else "min" for sign in signs]
    assert np.array_equal(
        turned.objectives[["low", "high"]], np.sort(plain.objectives[["low", "high"]] * signs[:, None])
    )
    assert turned.objectives["reference_point"].tolist() == (signs * [1.5, 2]).tolist()
    assert turned.manifest["metrics"]["line"]["hypervolume_reference_point"] == (signs * [1.5, 2]).tolist()


def test_a_deleted_sense_is_not_taken_for_minimising(tmp_path):
    path = mirrored(tmp_path, Line, True) / "objectives.csv"
    path.write_text(path.read_text().replace("sense", "other"))
    with pytest.raises(InputError, match="no column 'sense'"):
        load(tmp_path)
