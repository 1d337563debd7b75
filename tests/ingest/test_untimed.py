"""Files with no times, or with dates only."""

import random

import pytest

from qcd.actions import calibrations
from tests.support.bench import at

RUN = [("QC", 100), ("A", 5), ("QC", 100), ("B", 6)]


def save(bench, minute, rows, name="a.csv", date=""):
    bench.now = at(minute)
    lines = [f"{date and date + ','}{sample},x,{value}\n" for sample, value in rows]
    bench.write(name, lines, header=f"{date and 'date,'}sample,analyte,content\n")
    return sorted((one["sample"], one["content"]) for one in bench.run().export("readings"))


@pytest.fixture(params=["", "2026-03-02"], ids=["no date", "date only"])
def date(request):
    return request.param


def test_a_growing_file_adds_its_new_rows_at_the_time_they_were_written(bench, date):
    save(bench, 0, RUN[:3], date=date)
    assert save(bench, 60, RUN, date=date) == sorted(RUN)
    assert [(one["time"].hour, one["approximate"]) for one in bench.export("readings")] == [(8, True)] * 3 + [
        (9, True)
    ]


@pytest.mark.parametrize("corrected", [("A", 7), ("Z", 5)])
def test_one_corrected_value_or_name_is_an_amendment(bench, date, corrected):
    save(bench, 0, RUN, date=date)
    rows = [RUN[0], corrected, *RUN[2:]]
    assert save(bench, 60, rows, date=date) == sorted(rows)


def test_a_file_that_is_renamed_and_grows_is_not_read_twice(bench, date):
    save(bench, 0, RUN[:3], date=date)
    assert save(bench, 60, RUN, "b.csv", date) == sorted(RUN)


def test_the_next_run_saved_over_the_last_does_not_erase_it(bench, date):
    for minute, value in ((0, 130), (100, 131), (200, 100)):
        save(bench, minute, [("Blank", 0), ("QC", value)], date=date)
    assert (bench.statuses("control"), bench.state()) == (["fail", "fail", "pass"], "recalibrate")


def test_a_day_s_runs_keep_their_order_whatever_their_names_and_values(bench, date):
    save(bench, 0, [("QC", 130), ("QC", 100)], "run9.csv", date)
    save(bench, 300, [("A", 1), ("QC", 130)], "run10.csv", date)
    assert (bench.state(), bench.suspects()) == ("check", ["A"])


def test_a_readjustment_does_not_clear_what_failed_after_it(bench, date):
    save(bench, 0, [("QC", 130), ("QC", 131)], date=date)
    bench.now = at(30)
    calibrations.readjust(bench.lab, "ic", None, who="analyst", reason="zero set")
    save(bench, 60, [("QC", 140), ("QC", 141)], "b.csv", date)
    assert bench.state() == "recalibrate"


def test_a_lone_control_that_reads_the_same_days_later_is_no_copy(bench):
    save(bench, 0, [("QC", 130)])
    assert len(save(bench, 1, [("QC", 130)], "copy.csv")) == 1
    assert len(save(bench, 4000, [("QC", 130)], "friday.csv")) == 2


def state_of(bench):
    return bench.state(), bench.suspects()


@pytest.mark.parametrize("name", ["a.csv", "b.csv"])
@pytest.mark.parametrize(
    "first",
    [
        [("Blank", 0.012), ("QC", "n.a."), ("QC", 100.4), ("Lake", 3.3), ("Blank", 0.017), ("QC", 99.4)],
        [("QC", 100.4), ("Lake", 3.3), ("QC", 99.4), ("Blank", 0.017), ("Blank", 0.012)],
        [("Blank", 0.017), ("Blank", 0.012), ("QC", 101.2), ("Lake", 3.3), ("QC", 99.4)],
    ],
)
def test_a_few_equal_values_do_not_make_another_run_s_rows_repeats(bench, date, first, name):
    second = [("Blank", 0.017), ("Blank", 0.012), ("QC", 101.2), ("River", 7.1), ("QC", "n.a.")]
    for minute, rows, path in ((0, first, "a.csv"), (30, second, name)):
        bench.now = at(minute)
        lines = [f"{date and date + ','}{sample},x,{value}\n" for sample, value in rows]
        bench.write(path, lines, header=f"{date and 'date,'}sample,analyte,content\n")
        bench.run()
    assert (len(bench.export("readings")), state_of(bench)) == (len(first) + 5, ("check", ["River"]))


FAILED = [("QC", 108), ("W-1", 3.2), ("QC", 114)]
RESCALED = [("QC", 100), ("W-1", 2.96), ("QC", 105.5)]
REWORKED = [("QC", 100), ("W-1", 3.1), ("QC", 102)]


@pytest.mark.parametrize(
    ("rows", "name", "minute"),
    [(RESCALED, "a.csv", 20), (RESCALED, "b.csv", 20), (RESCALED, "a.csv", 600), (REWORKED, "a.csv", 20)],
)
def test_a_reprocessed_run_counts_once(bench, date, rows, name, minute):
    save(bench, 0, FAILED, date=date)
    assert save(bench, minute, rows, name, date) == sorted(rows)
    assert (state_of(bench), bench.export("incidents")) == (("ok", []), [])
    assert ("conflicting_files" in bench.notices()) == (name == "b.csv" or rows == REWORKED)


@pytest.mark.parametrize(("name", "minute"), [("b.csv", 20), ("a.csv", 600)])
def test_the_same_samples_measured_again_are_another_run(bench, date, name, minute):
    save(bench, 0, FAILED, date=date)
    assert save(bench, minute, REWORKED, name, date) == sorted(FAILED + REWORKED)


@pytest.mark.parametrize(("areas", "runs"), [((216, 6.4, 228), 1), ((200, 6.2, 204), 2)])
def test_responses_tell_a_reprocessed_run_from_a_new_one(bench, areas, runs):
    for minute, rows, responses in ((0, FAILED, (216, 6.4, 228)), (20, REWORKED, areas)):
        bench.now = at(minute)
        lines = [
            f"{sample},x,{value},{area}\n" for (sample, value), area in zip(rows, responses, strict=True)
        ]
        bench.write("a.csv", lines, header="sample,analyte,content,response\n")
        bench.run()
    assert len(bench.export("readings")) == 3 * runs


@pytest.mark.parametrize("name", ["a.csv", "b.csv"])
@pytest.mark.parametrize(("end", "kind"), [([("QC", "")], "conflicting_files"), ([], "dropped_rows")])
def test_a_failure_that_is_emptied_or_dropped_stands(bench, date, name, end, kind):
    save(bench, 0, FAILED, date=date)
    assert save(bench, 20, FAILED[:2] + end, name, date) == sorted(FAILED)
    assert (state_of(bench), kind in bench.notices()) == (("check", ["W-1"]), True)
    assert save(bench, 40, [*FAILED, ("W-2", 1)], name, date) == sorted([*FAILED, ("W-2", 1)])


LONG = [("QC", 100.37), ("A", 5.123), ("B", 6.456), ("QC", 101.52), ("C", 7.789), ("QC", 131.4)]


@pytest.mark.parametrize("name", ["0.csv", "b.csv"])
def test_a_part_and_then_the_whole_run_days_later_count_once_and_in_order(bench, name):
    save(bench, 0, LONG[2:])
    assert save(bench, 3000, LONG, name) == sorted(LONG)
    assert state_of(bench) == ("check", ["C"])


def test_one_file_with_two_runs_repeats_both(bench, date):
    save(bench, 0, RUN, date=date)
    save(bench, 60, LONG, "b.csv", date)
    assert save(bench, 90, RUN + LONG, "day.csv", date) == sorted(RUN + LONG)


def test_a_file_that_grows_does_not_undo_its_correction_in_another(bench):
    corrected = [*LONG[:1], ("A", 9), *LONG[2:]]
    save(bench, 0, LONG)
    save(bench, 10, corrected, "b.csv")
    assert save(bench, 20, [*LONG, ("D", 1)]) == sorted([*corrected, ("D", 1)])


def test_a_real_series_loses_no_run_and_knows_the_one_that_was_exported_twice(make_bench, corpus):
    """The files 20230606_Cla and _SO4a repeat the last 68 rows of _Cl and _SO4, with one name corrected."""
    bench = make_bench('[instruments.ic]\nfolder = "in"\n').run()
    for path in sorted((corpus / "instruments" / "series-ic").glob("*_Cl*")):
        bench.write(path.name, path.read_bytes())
        bench.run()
    known = {one["path"]: (one["repeated"], one["amended"]) for one in bench.export("files")}
    assert {path: counts for path, counts in known.items() if any(counts)} == {
        "COMPASS_TEMPEST_20230606_Cla.txt": (67, 1)
    }
    assert not {"conflicting_files", "dropped_rows"} & set(bench.notices())


@pytest.mark.parametrize("seed", range(3))
def test_a_day_of_runs_with_the_same_names_and_coarse_values_loses_no_row(bench, seed):
    rng, written = random.Random(seed), 0
    for run in range(25):
        lines = []
        for place in range(rng.choice([14, 27])):
            if place % 13 == 0:
                lines.append(f"QC,x,{rng.gauss(100, 1):.1f}\n")
            elif place % 13 == 1:
                lines.append(f"Blank,x,{rng.choice([0.01, 0.02])}\n")
            else:
                lines.append(f"S{run % 2 * run}-{place},x,{rng.uniform(1, 4):.1f}\n")
        bench.write(f"{run}.csv", lines, header="sample,analyte,content\n")
        written += len(lines)
    assert len(bench.run().export("readings")) == written
    assert not {"conflicting_files", "dropped_rows"} & set(bench.notices())
