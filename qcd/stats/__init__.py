"""The mathematics of ISO 8466-1, ISO 8196-2 and Fraser's note on calibration, as a library.

Sequences or arrays go in, and frozen results come out. Data that cannot answer the question raise
`StatsError` with the reason; no result holds NaN. The names exported here are the public ones.
"""

from qcd.stats.assessment import Assessment, assess_calibration
from qcd.stats.baseline import Baseline, learn_baseline
from qcd.stats.checks import StatsError
from qcd.stats.comparison import (
    PopulationCheck,
    Standardisation,
    TTest,
    population_check,
    single_sample_limit,
    standardise,
)
from qcd.stats.curves import Curve, Model, fit_curve, invert_curve
from qcd.stats.design import Design, review_design
from qcd.stats.fitted import ContentInterval, Weighting, content_interval, weighting_named
from qcd.stats.limits import BlankLimits, Limits, blank_limits, detection_limits
from qcd.stats.line import Line, fit_line, fit_one_point, fit_two_point
from qcd.stats.linearity import (
    MandelTest,
    Quadratic,
    QuadraticTermTest,
    VarianceTest,
    fit_quadratic,
    mandel_limit,
    mandel_test,
    quadratic_term_test,
    variance_test,
)
from qcd.stats.precision import Repeatability, repeatability, tolerance_factor
from qcd.stats.preparation import PreparedStandard, Stock, gravimetric_standard, mass_volume_standard
from qcd.stats.ranges import LinearRange, Responsivity, linear_range, responsivity
from qcd.stats.runs import RunScatter, run_scatter
from qcd.stats.strategies import (
    InternalCalibration,
    SlopeCheck,
    StandardAddition,
    added_contents,
    external_content,
    fit_internal,
    internal_content,
    internal_recovery,
    recovery_rate,
    slope_check,
    standard_addition,
)
from qcd.stats.trueness import CertifiedValueTest, certified_value_test, certified_value_test_from_summary
from qcd.stats.uncertainty import expanded_uncertainty

__all__ = [
    "Assessment",
    "Baseline",
    "BlankLimits",
    "CertifiedValueTest",
    "ContentInterval",
    "Curve",
    "Design",
    "InternalCalibration",
    "Limits",
    "Line",
    "LinearRange",
    "MandelTest",
    "Model",
    "PopulationCheck",
    "PreparedStandard",
    "Quadratic",
    "QuadraticTermTest",
    "Repeatability",
    "Responsivity",
    "RunScatter",
    "SlopeCheck",
    "StandardAddition",
    "Standardisation",
    "StatsError",
    "Stock",
    "TTest",
    "VarianceTest",
    "Weighting",
    "added_contents",
    "assess_calibration",
    "blank_limits",
    "certified_value_test",
    "certified_value_test_from_summary",
    "content_interval",
    "detection_limits",
    "expanded_uncertainty",
    "external_content",
    "fit_curve",
    "fit_internal",
    "fit_line",
    "fit_one_point",
    "fit_quadratic",
    "fit_two_point",
    "gravimetric_standard",
    "internal_content",
    "internal_recovery",
    "invert_curve",
    "learn_baseline",
    "linear_range",
    "mandel_limit",
    "mandel_test",
    "mass_volume_standard",
    "population_check",
    "quadratic_term_test",
    "recovery_rate",
    "repeatability",
    "responsivity",
    "review_design",
    "run_scatter",
    "single_sample_limit",
    "slope_check",
    "standard_addition",
    "standardise",
    "tolerance_factor",
    "variance_test",
    "weighting_named",
]
