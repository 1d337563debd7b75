"""Every reference case of these calculations: published tables, R and GTC."""

import json

import numpy as np
import pytest

from qcd import stats
from qcd.studies.recompute import CALCULATIONS
from qcd.studies.validation import compare


def quadratic(given):
    found = stats.fit_quadratic(given["x"], given["y"])
    return {name: getattr(found, name) for name in ("a", "b", "c", "s_a", "s_b", "s_c")} | {
        "rss": found.s_y**2 * found.df
    }


def slope_check(given):
    found = stats.slope_check(given["b"], given["x_control"], given["y_control"])
    return {"b_control": found.control_slope, "deviation_percent": found.deviation_percent}


def false_truncation(given):
    random, x, runs = np.random.default_rng(8466), np.array(given["x"], float), 20000
    verdicts = [
        [
            stats.linear_range(given["x"], y).verdict
            for y in (x * random.normal(1, cv, (runs, len(x)))).tolist()
        ]
        for cv in given["cv"]
    ]
    return {f"p_{name}": [v.count(name) / runs for v in verdicts] for name in ("truncated", "inconclusive")}


# The first input that a case has says which calculation it describes.
BY_INPUT = {
    "linear_fit": {"degree": quadratic, "x": "line"},
    "limits": {"x": "limits"},
    "linearity": {
        "cv": false_truncation,
        "slope_tolerance": "point-to-point slopes",
        "responsivity_tolerance": "responsivity",
        "low": "variances",
        "x": "curvature",
    },
    "strategies": {
        "y_is": "internal standard",
        "alpha": "standard addition",
        "x_control": slope_check,
        "x": "external standard",
    },
    "comparison": {
        "s_R": "single sample",
        "y": "standardisation",
        "x1": "repeatability",
        "groups": "repeatability",
    },
    "trueness": {"certified": "certified value", "m_stock": "preparation"},
}


def cases(corpus, name):
    return json.loads((corpus / "reference" / f"{name}.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", BY_INPUT)
def test_every_case_agrees(corpus, name):
    wrong, compared = [], 0
    for case in cases(corpus, name):
        calculation = next(found for key, found in BY_INPUT[name].items() if key in case["inputs"])
        found = compare(case, CALCULATIONS.get(calculation, calculation)(case["inputs"]))
        compared += len(found)
        wrong += [(case["name"], one) for one in found if not one.agrees]
    assert compared
    assert not wrong


@pytest.mark.parametrize("name", ["k_sigma_known", "k_sigma_estimated", "k_sigma_estimated_published"])
def test_tolerance_factors(corpus, name):
    case = next(case for case in cases(corpus, "charts") if case["name"] == name)
    found = CALCULATIONS["tolerance factor"]({**case["inputs"], "sd_known": name == "k_sigma_known"})
    assert [one for one in compare(case, found) if not one.agrees] == []


@pytest.mark.parametrize("name", ["rse_toluene", "rse_six"])
def test_every_model_and_weighting(corpus, name):
    case = next(case for case in cases(corpus, "curves") if case["id"] == name)
    special = {"average_rf": {"model": "average_factor"}, "origin_unweighted": {"through_origin": True}}
    for fit, expected in case["expected"].items():
        model, _, weights = fit.partition("_")
        how = {"model": "linear"} | special.get(fit, {"model": model, "weights": weights or "none"})
        figures = CALCULATIONS["curve"](case["inputs"] | how)
        figures |= {"r_squared": figures["r2"], "rsd_percent": figures["rse_percent"]}
        assert {figure.agrees for figure in compare(case | {"expected": expected}, figures)} == {True}, fit
