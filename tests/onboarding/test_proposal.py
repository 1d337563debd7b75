"""What is proposed for generated histories, whose truth is known by construction."""

import os
import random
import shutil
from datetime import datetime, timedelta
from pathlib import Path

import pytest
from typer.testing import CliRunner

from benchmarks import proposals
from qcd.cli import build
from qcd.config import load
from qcd.onboarding import set_up
from qcd.readers.options import ReadOptions
from qcd.rules.checks.slope import pair_of
from tests.support.reading import BERLIN

MONDAY = datetime(2026, 3, 2, 8)
CALIBRATION = [(f"Std {level}", level) for level in (1, 20, 100)]


class Laboratory:
    """Writes a file for each working day's run, and runs `qcd init` on them."""

    def __init__(self, root, run, days=12):
        """`run(day, noise)` gives rows of a name and a content, or contents by analyte."""
        self.path, self.inbox, rng = root / "qcd.toml", root / "in", random.Random(1)
        self.inbox.mkdir()
        for day in range(days):
            start, lines = MONDAY + timedelta(days=day + day // 5 * 2), []
            for minute, (name, content) in enumerate(run(day, lambda sd: rng.gauss(1, sd))):
                kind = "standard" if (name, content) in CALIBRATION else ""
                for analyte, value in (content if isinstance(content, dict) else {"Fe": content}).items():
                    time = start + timedelta(minutes=5 * minute)
                    lines.append(f"{time},{name},{kind},{analyte},{value:.5f},mg/l\n")
            text = "time,sample,type,analyte,content,unit\n" + "".join(lines)
            (self.inbox / f"{day:02}.csv").write_text(text, encoding="utf-8")
        self.written = set_up(self.inbox, self.path, ReadOptions(), BERLIN)
        self.settings = load(self.path)
        self.instrument, self.book = self.settings.instruments["in"], proposals.book_of(self.settings)

    def spec(self, name, analyte="Fe"):
        return self.book.plan(analyte).specs.get(self.book.control_named(name))

    @property
    def names(self):
        return [set(control.names) for control in self.settings.controls.values()]


def bracketed(day, noise, *rows):
    return [("CCV", 10 * noise(0.02)), (f"W{day}-a", 5 * noise(0.3)), *rows, ("CCV", 10 * noise(0.02))]


def test_spellings_are_one_control_unless_they_read_differently(tmp_path):
    spellings = ["Ref_Chk", "ref check", "RefChk", "Ref_Chk_Fe"]
    lab = Laboratory(
        tmp_path,
        lambda day, noise: bracketed(
            day,
            noise,
            (spellings[day % 4], 3 * noise(0.02)),
            ("Other chk" if day % 2 else "OtherChk", 7 + day % 2 * 9),
        ),
    )
    assert lab.names == [{"CCV"}, set(spellings), {"OtherChk"}, {"Other chk"}]


@pytest.mark.parametrize(
    ("name", "sd"),
    [
        ("Effluent", 0.01),
        ("Control plot {day}", 0.3),
        ("Check dam", 0.3),
        ("Pilot plant outlet", 0.3),
        ("Reference lake", 0.02),
        ("Dose 5 mg/l tank {day}", 0.05),
        ("CTRL_B4_2026030{day}", 0.3),
    ],
)
def test_no_field_sample_is_taken_for_a_control(tmp_path, name, sd):
    lab = Laboratory(
        tmp_path, lambda day, noise: bracketed(day, noise, (name.format(day=day), 5 * noise(sd))), 6
    )
    assert lab.names == [{"CCV"}]


def test_an_experiment_s_numbered_controls_are_samples(tmp_path):
    def run(day, noise):
        return bracketed(day, noise, *((f"Control {n}", 12 * noise(0.4)) for n in range(1, 21)))

    assert Laboratory(tmp_path, run, 1).names == [{"CCV"}]


def test_a_solution_that_returns_within_runs_is_a_control_whatever_its_name(tmp_path):
    def run(day, noise):
        return [("Gisela", 8 * noise(0.01)), (f"W{day}", 3), ("Gisela", 8 * noise(0.01))]

    assert Laboratory(tmp_path, run, 3).spec("Gisela").target == pytest.approx(8, rel=0.02)


def test_a_steady_solution_before_the_opening_check_is_a_control_and_one_after_it_is_not(tmp_path):
    def run(day, noise):
        return [("Gisela", 9.5 * noise(0.01)), ("CCV", 10), ("Tap", 2), (f"W{day}", 3), ("CCV", 10)]

    lab = Laboratory(tmp_path, run, 4)
    assert lab.names == [{"Gisela"}, {"CCV"}] and "Tap reads alike in every run" in lab.written.summary


def test_an_analyte_that_the_solution_does_not_hold_gets_no_target(tmp_path):
    def run(day, noise):
        mixed = [("QC A", {"Fe": 10 * noise(0.02), "Cu": 0.01 * noise(1), "Zn": 0.002}) for _ in range(2)]
        return [mixed[0], (f"W{day}", {"Fe": 4, "Cu": 3, "Zn": 6}), mixed[1]]

    lab = Laboratory(tmp_path, run, 4)
    assert [bool(lab.spec("QC A", analyte)) for analyte in ("Fe", "Cu", "Zn")] == [True, False, False]


def test_unsteady_and_rare_checks_are_advisory(tmp_path):
    def run(day, noise):
        return bracketed(day, noise, ("QC low", noise(0.12)), *[("CRM 40", 40)] * (day % 4 == 0))

    lab = Laboratory(tmp_path, run)
    assert [lab.spec(name).role for name in ("CCV", "QC low", "CRM 40")] == ["check", "advisory", "advisory"]


def test_in_a_single_run_a_check_that_is_far_off_is_advisory_beside_a_good_one(tmp_path):
    lab = Laboratory(tmp_path, lambda day, noise: bracketed(day, noise, *[("QC 1 mg/l", 1.22)] * 3), 1)
    assert (lab.spec("QC 1 mg/l").target, lab.spec("QC 1 mg/l").role) == (1, "advisory")


def test_an_unsteady_check_stays_where_runs_have_no_other_and_still_finds_a_loss(tmp_path):
    def run(day, noise):
        low = [("QC low", noise(0.1)) for _ in range(2)]
        return bracketed(day, noise) if day % 3 == 0 else [low[0], (f"W{day}", 1), low[1]]

    lab = Laboratory(tmp_path, run, 18)
    spec = lab.spec("QC low")
    assert (
        spec.role == "check" and spec.limits[0] >= 0.799 * spec.target and spec.limits[1] > 1.2 * spec.target
    )
    assert "QC low is unsteady or far off for Fe" in lab.written.summary


@pytest.mark.parametrize(("reads", "target"), [(44, 50), (56, 50), (12, 12), (70, 70)])
def test_a_name_that_the_results_contradict_is_pointed_out_and_the_limits_fit(tmp_path, reads, target):
    def run(day, noise):
        return [("QC 50 mg/l", reads * noise(0.02)), (f"W{day}", 3), ("QC 50 mg/l", reads * noise(0.02))]

    lab = Laboratory(tmp_path, run)
    spec = lab.spec("QC 50 mg/l")
    assert "the name says 50, but Fe reads about" in lab.written.summary
    assert spec.target == pytest.approx(target, rel=0.02)
    assert 0.7 * 1.06 * reads < spec.limits[0] < 0.94 * reads and spec.limits[1] > 1.06 * reads


def test_a_long_history_gives_a_chart_around_its_own_centre(tmp_path):
    def run(day, noise):
        gain = 1.04 * noise(0.02)
        return [row for n in range(4) for row in ((f"W{day}-{n}", 3), ("QC 10", 10 * gain * noise(0.01)))]

    lab = Laboratory(tmp_path, lambda day, noise: CALIBRATION + run(day, noise), 40)
    spec = lab.spec("QC 10").settings
    assert (spec.sd.size, spec.sd_between.size) == pytest.approx((0.233, 0.208), rel=0.3)
    assert spec.target == 10 and lab.instrument.budget.controls_per_run == 4
    tried = lab.written.tried()
    assert not tried.mails and not tried.failing
    assert [check.judged for check in tried.checks if check.rule == "cumulative_mean"] == [4]


def test_a_budget_loads_where_an_analyte_s_name_holds_a_star(tmp_path):
    lab = Laboratory(tmp_path, lambda day, noise: [("QC", {"Cu*": 5 * noise(0.02)}) for _ in range(2)])
    assert lab.instrument.budget and lab.spec("QC", "Cu*").settings.sd


def test_a_short_history_gives_no_chart(tmp_path):
    lab = Laboratory(tmp_path, bracketed, 4)
    assert lab.spec("CCV").settings.sd is None and lab.instrument.budget is None


def test_a_faultless_instrument_with_thirty_analytes_stops_once_a_month_at_most(tmp_path):
    assert proposals.false_stops(tmp_path, seed=7, history=20, later=65) <= 1


@pytest.mark.parametrize(("high", "paired"), [(10.5, False), (13, False), (50, True)])
def test_near_levels_give_no_slope(tmp_path, high, paired):
    lab = Laboratory(tmp_path, lambda day, noise: bracketed(day, noise, ("QC high", high * noise(0.02))), 8)
    assert bool(pair_of(lab.book.plan("Fe"))) == paired


@pytest.mark.parametrize(("standards", "clears"), [([], "controls"), (CALIBRATION, "recalibration")])
def test_controls_clear_only_where_no_calibration_is_seen(tmp_path, standards, clears):
    lab = Laboratory(tmp_path, lambda day, noise: standards + bracketed(day, noise), 3)
    assert lab.instrument.clears == clears


@pytest.mark.parametrize(
    ("name", "days", "unique"), [("X{}", 6, True), ("Effluent", 6, False), ("X{}", 1, False)]
)
def test_names_are_unique_only_on_evidence(tmp_path, name, days, unique):
    def run(day, noise):
        return bracketed(
            day, noise, *((f"{n}-{day}", n) for n in range(9)), (name.format(day), 2 * noise(0.3))
        )

    assert Laboratory(tmp_path, run, days).instrument.unique_names == unique


@pytest.mark.parametrize(("days", "unique"), [(range(12), False), ((2, 3), False), ((2,), True)])
def test_a_seeming_control_that_stays_a_sample_must_not_come_again(tmp_path, days, unique):
    def run(day, noise):
        empty = [("Matrix_Chk", 0.001 * noise(2))] * 2 if day in days else []
        return CALIBRATION + bracketed(day, noise, *empty)

    lab = Laboratory(tmp_path, run)
    assert (lab.names, lab.instrument.unique_names) == ([{"CCV"}], unique)


@pytest.mark.parametrize(("again", "unique"), [(1, True), (20, True), (25, False)])
def test_a_name_that_comes_again_weeks_later_is_no_rerun(tmp_path, again, unique):
    # Working day 20 is 28 days after the first, and 25 is 35 days after it.
    def run(day, noise):
        return bracketed(day, noise, *[("Tap", 2 + day)] * (day in (0, again)))

    assert Laboratory(tmp_path, run, 26).instrument.unique_names == unique


@pytest.mark.parametrize("name", ["Pilot", "Gisela"])
def test_one_control_a_day_vouches_for_the_day_and_over_the_weekend(tmp_path, name):
    lab = Laboratory(tmp_path, lambda day, noise: [(name, 4 * noise(0.01)), ("Inlet", 9 * noise(0.3))])
    assert lab.book.plan("Fe").every == timedelta(hours=26)
    assert [result.verdict for result in lab.written.tried().results] == ["valid"] * 11 + ["unchecked"]


def test_bracketed_runs_need_no_period(tmp_path):
    assert Laboratory(tmp_path, bracketed).book.plan("Fe").every is None


def test_spikes_and_duplicates_flag_their_sample_only(tmp_path):
    def run(day, noise):
        again, gain = (7 if day == 2 else 5), (1 if day == 4 else 2)
        return bracketed(
            day, noise, (f"A{day}", 5), (f"A{day} dup", again), (f"B{day}", 4), (f"B{day} MS", 4 + gain)
        )

    tried = Laboratory(tmp_path, run, 6).written.tried()
    flagged = {result.sample: list(result.flags) for result in tried.results if result.verdict != "valid"}
    assert flagged == {"A2": ["duplicate"], "B4": ["spike"]} and not tried.incidents


def test_files_without_times_that_were_copied_together_are_pointed_out(tmp_path):
    (inbox := tmp_path / "in").mkdir()
    for number in range(3):
        (inbox / f"{number}.csv").write_text(f"sample,analyte,content\nQC,Fe,5.{number}\nW{number},Fe,1\n")
    assert "3 files hold no times" in set_up(inbox, tmp_path / "a.toml", ReadOptions(), BERLIN).summary
    for day, path in enumerate(inbox.iterdir()):
        os.utime(path, ((MONDAY + timedelta(days=day)).timestamp(),) * 2)
    assert "hold no times" not in set_up(inbox, tmp_path / "b.toml", ReadOptions(), BERLIN).summary


def test_init_ends_with_what_try_prints(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parents[1] / "data" / "example" / "inbox", tmp_path / "in")
    monkeypatch.chdir(tmp_path)
    first, tried = (CliRunner().invoke(build(), arguments).stdout for arguments in (["init", "in"], ["try"]))
    assert "would have given" in tried and tried in first
