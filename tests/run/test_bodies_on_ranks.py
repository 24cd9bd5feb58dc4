"""Rigid bodies, wall paths and absorbers from a case file, on several ranks and through the commands."""

import numpy as np
import pytest
from launching import CASES, assert_same_bits, parsph

import parsph as sph

CASE, STEPS = CASES / "harbour.toml", 160
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("harbour")
    sph.load_case(str(CASE)).run(out=folder, steps=STEPS, quiet=True)
    return folder


def test_resumes_on_other_ranks_in_the_middle_of_contacts(whole, tmp_path):
    for ranks, steps in [(2, 71), (3, STEPS)]:
        parsph("run", CASE, "--no-picture", "--out", tmp_path, "--steps", steps, "--resume", ranks=ranks)
    assert_same_bits(tmp_path, whole)
    pressed = sph.Result(whole).snapshots[-1].attributes["state"]["solver"]["rigid"]["contacts"]
    assert pressed["keys"]


def test_the_energy_account_closes_and_snapshots_hold_the_bodies(whole):
    result = sph.Result(whole)
    history, buoy = result.history, result.snapshots[-1].body("buoy")
    gained = history["total_energy"] - history["total_energy"][0]
    unexplained = gained + history["dissipated_energy"] - history["outside_work"]
    assert abs(unexplained[-1]) < 0.02 * history["dissipated_energy"][-1]  # 1.2% with short steps
    # A row that falls within a knock is off by half a step of its work.
    assert np.abs(unexplained).max() < 0.04 * history["dissipated_energy"][-1]
    assert buoy["mass"].sum() == pytest.approx(100 * np.pi * 0.06**2, rel=2e-3)
    for field, column in (("position", "buoy.x"), ("velocity", "buoy.vx")):
        assert np.average(buoy[field][:, 0], weights=buoy["mass"]) == pytest.approx(history[column][-1])


def test_check_plot_and_export_cope(whole, tmp_path):
    assert "buoy: rigid" in sph.load_case(str(CASE)).check(picture=tmp_path / "check.png")
    parsph("plot", whole)
    parsph("export", whole, "--surface")
    assert (tmp_path / "check.png").is_file() and any("buoy" in file.name for file in whole.rglob("*"))
