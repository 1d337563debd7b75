import json
import re
from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qcd import stats
from qcd.studies import Study, calibration_study, render_sheet
from qcd.studies.addition import addition_study
from qcd.studies.comparison import comparison_study
from qcd.studies.limits import design_study, limits_study
from qcd.studies.precision import lines_study, repeatability_study, single_sample_study
from qcd.studies.strategies import Portion, external_study, internal_study
from qcd.studies.trueness import Weighing, certified_study, preparation_study
from qcd.studies.validation import packaged_cases, recompute, validation_study
from tests.support.browser import PHONE, open_page, overflows
from tests.support.worked import annex_b, table_1

X, Y = [2, 4, 6, 8, 10], [0.213, 0.408, 0.615, 0.809, 1.012]


@pytest.fixture(scope="module")
def studies():
    first, second, reference = table_1()
    names, duplicates = list("ABCDEFGHIJ"), list(zip(first, second, strict=True))
    return [
        calibration_study(*annex_b("copper"), "1/x", "<b>copper</b>", "mg/l", responses=[2000]),
        calibration_study([1, 2], [5, 3]),
        calibration_study(*annex_b("nitrite"), "1/x2", model="quadratic", responses=[0.3]),
        calibration_study(X, Y, model="average_factor"),
        limits_study(X, Y, [0.01, 0.012, 0.009]),
        design_study(X, 9),
        external_study(X, Y, [Portion("A", 0.31), Portion("A", 0.95, 7)]),
        internal_study(X, Y, [1, 1.01, 0.99, 1, 1], [Portion("A", 0.4, istd=0.8)]),
        addition_study([0, 2, 4, 6, 8], Y),
        comparison_study(names, duplicates, [[y] for y in reference]),
        repeatability_study(names, duplicates, 0.2),
        single_sample_study(0.226, 0.485),
        lines_study(40, 0.4, 20),
        certified_study([10.3, 10.34, 10.26], 10, 0.2),
        preparation_study(stats.Stock(1000, 2), [Weighing("A", 1, 100), Weighing("B", 1, volume=50)], 0.0003),
        validation_study([*map(recompute, packaged_cases())], datetime(2026, 3, 2, tzinfo=UTC)),
    ]


def test_a_stored_study_gives_the_same_sheet_and_json(studies):
    for study in studies:
        restored = Study.from_json(json.loads(json.dumps(study.to_json(), allow_nan=False)))
        assert render_sheet(restored) == render_sheet(study)
        assert restored.summary() == study.summary()


def test_no_key_of_the_json_hides_another(studies):
    for study in studies:
        assert len(study.summary()) == 5 + len(study.inputs) + len(study.figures) + len(study.tables), (
            study.kind
        )


def test_sheets_fit_a_phone_and_keep_text_as_text(studies, tmp_path):
    path = tmp_path / "sheet.html"
    path.write_text(render_sheet(*studies), encoding="utf-8")
    with open_page(path, PHONE) as page:
        assert not overflows(page)
        assert page.get_by_role("heading", name="Calibration of <b>copper</b>").is_visible()
        assert page.locator("svg.plot:visible").count() == sum(len(study.plots) for study in studies)
        assert page.locator("[src], link[href^=http]").count() == 0


def test_only_wide_ranges_get_log_axes():
    wide, narrow = calibration_study(*annex_b("copper")), calibration_study(X, Y)
    assert [(s.plots[0].x.scale, s.plots[0].y.scale) for s in (wide, narrow)] == [
        ("log", "log"),
        ("linear", "linear"),
    ]


def test_a_straight_line_that_misreads_its_low_end_does_not_pass():
    assert [calibration_study(*annex_b("copper"), w).status for w in ("none", "1/x")] == ["warn", "pass"]


def test_a_saturated_top_that_mandel_misses_does_not_pass():
    study = calibration_study([1, 2, 3, 4, 5, 6, 7], [1, 2.01, 2.99, 4.02, 5, 6.01, 6.3])
    assert (study.summary()["mandel_p"] > 0.01, study.status) == (True, "warn")
    assert study.conclusion.endswith("only from 1 to 6.")


VALUES = st.sampled_from([0, 1, 1, 2, 3, 5, 10, -1, 0.1, 1000, 1e-9])


@settings(max_examples=120)
@given(st.lists(st.tuples(VALUES, VALUES), min_size=1, max_size=8), st.sampled_from(["none", "1/x", "1/x2"]))
def test_any_data_give_a_sheet_or_an_explanation(points, weighting):
    x, y = map(list, zip(*points, strict=True))
    names = [str(place) for place in range(len(x))]
    for study in (
        lambda: calibration_study(x, y, weighting),
        lambda: calibration_study(x, y, weighting, through_origin=True, responses=[2]),
        lambda: calibration_study(x, y, weighting, model="quadratic", responses=[2]),
        lambda: calibration_study(x, y, weighting, model="quadratic", through_origin=True),
        lambda: calibration_study(x, y, model="average_factor", responses=[2]),
        lambda: limits_study(x, y, y),
        lambda: design_study(x, 1),
        lambda: external_study(x, y, [Portion("A", 1), Portion("A", 2, 1)], weighting=weighting),
        lambda: internal_study(x, y, [1] * len(x), [Portion("A", 1)], weighting=weighting),
        lambda: addition_study(x, y),
        lambda: comparison_study(names, points, [[value] for value in y]),
        lambda: repeatability_study(names, points),
        lambda: certified_study(y, x[0], 1),
        lambda: preparation_study(stats.Stock(1), [Weighing("A", a, diluent_mass=b) for a, b in points], 0.1),
    ):
        try:
            made = study()
        except stats.StatsError as error:
            assert str(error).endswith((".", "?"))
        else:
            assert not re.search(r"\b(nan|inf|None)\b", render_sheet(Study.from_json(made.to_json())))
