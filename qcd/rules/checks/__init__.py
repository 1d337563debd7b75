"""The rules, one to a file. docs/development.md says how to add one."""

from qcd.rules.checks import (
    baseline,
    blank,
    calibration_age,
    calibration_curve,
    calibration_deviation,
    calibration_linearity,
    calibration_r_squared,
    calibration_rse,
    calibration_slope_change,
    certified_value,
    control,
    cumulative_mean,
    duplicate,
    early_drift,
    ewma,
    individual,
    internal_standard,
    nordtest,
    ratio,
    required,
    slope,
    spike,
    spike_duplicate,
    westgard,
)
from qcd.rules.checks.base import AnyCheck

CHECKS: list[AnyCheck] = [
    control.CHECK,
    slope.CHECK,
    ratio.CHECK,
    cumulative_mean.CHECK,
    individual.CHECK,
    early_drift.CHECK,
    baseline.CHECK,
    westgard.CHECK,
    nordtest.CHECK,
    ewma.CHECK,
    certified_value.CHECK,
    blank.CHECK,
    calibration_curve.CHECK,
    calibration_r_squared.CHECK,
    calibration_rse.CHECK,
    calibration_deviation.CHECK,
    calibration_linearity.CHECK,
    calibration_slope_change.CHECK,
    spike.CHECK,
    spike_duplicate.CHECK,
    duplicate.CHECK,
    calibration_age.CHECK,
    internal_standard.CHECK,
    required.CHECK,
]
"""Every rule, in the order in which they judge one event."""

_BY_NAME = {check.name: check for check in CHECKS}


def check_named(rule: str) -> AnyCheck:
    return _BY_NAME[rule]
