"""Snapshots that were written by an earlier release still open and resume. See tools/make-sample-snapshot."""

import shutil

import numpy as np
import pytest
from launching import ROOT

from parsph.api.case import load_case
from parsph.io import FORMAT_VERSION


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_run_goes_on_from_the_sample(version, tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "samples" / f"format-{version}", tmp_path / "run")
    result = load_case(str(folder / "case-as-run.toml"), []).run(
        out=folder, steps=22, resume=True, quiet=True
    )
    before, after = (snapshot.bodies() for snapshot in result.snapshots)
    assert (before.step, after.step, before.attributes["format_version"]) == (20, 22, version)
    assert "results will differ" in (folder / "run.log").read_text()
    # Not to the bit, since this may be another processor.
    assert np.array_equal(after["mass"], before["mass"])
    assert np.allclose(after["velocity"], before["velocity"], atol=0.2)
    moved = (after["position"] - before["position"] + 0.5) % 1 - 0.5
    assert np.mean(moved[:, 0]) == pytest.approx(
        before["velocity"][:, 0].mean() * (after.time - before.time), rel=0.05
    )


def test_only_the_first_resume_of_an_old_run_warns(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "samples" / f"format-{FORMAT_VERSION}", tmp_path / "run")
    for steps in (21, 22):
        load_case(str(folder / "case-as-run.toml"), []).run(out=folder, steps=steps, resume=True, quiet=True)
    assert (folder / "run.log").read_text().count("results will differ") == 1


@pytest.mark.slow
def test_mud_from_before_firmness_goes_on_and_sets(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "samples" / "format-2-mud", tmp_path / "run")
    result = load_case(str(folder / "case-as-run.toml"), []).run(out=folder, resume=True, quiet=True)
    kinetic = result.history["kinetic_energy"]
    assert kinetic[-1] < 1e-3 * kinetic.max() and result.snapshots[-1].bodies()["firmness"].mean() > 0.9
