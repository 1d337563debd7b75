"""The five calibration strategies (ISO 8466-1:2021, 6.3 to 6.7) and the slope check (7.3)."""

import math
from dataclasses import dataclass

from qcd.stats import checks
from qcd.stats.checks import Numbers, StatsError
from qcd.stats.distributions import t_quantile
from qcd.stats.fitted import Weighting
from qcd.stats.line import Line, fit_line


@dataclass(frozen=True, slots=True)
class InternalCalibration:
    line: Line
    """y / y_I against x / x_I (formulae 9 and 15)."""
    istd_content: float
    istd_response: float
    """The mean over the standards."""


@dataclass(frozen=True, slots=True)
class StandardAddition:
    content: float
    standard_error: float | None
    half_width: float | None
    """None when the points show no scatter, as two never do."""
    line: Line
    notes: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class SlopeCheck:
    control_slope: float
    deviation_percent: float
    passed: bool


def external_content(
    line: Line, response: float, *, factor: float = 1, recovery_percent: float = 100
) -> float:
    """A content by external standard: formula 8, or with the defaults 14, for the total procedure.

    `factor` is F, for the sample's preparation: 0.1 after a tenfold enrichment, 10 after a tenfold dilution.
    """
    measured = line.content(checks.number(response, "The response"))
    prepared = measured * checks.positive(factor, "The preparation factor")
    return prepared * 100 / checks.positive(recovery_percent, "The recovery rate")


def recovery_rate(spiked: float, original: float, added: float) -> float:
    """The share of a spike that is found again, in percent, from three contents (formula 7)."""
    recovered = checks.number(spiked, "The spiked content") - checks.number(original, "The original content")
    return 100 * recovered / checks.positive(added, "The content added")


def fit_internal(
    x: Numbers, y: Numbers, istd_responses: Numbers, istd_content: float = 1, weighting: Weighting = "none"
) -> InternalCalibration:
    """Fit the ratios of analyte to internal standard, whose content is the same in every solution."""
    x, y = checks.pairs(x, y)
    istd = checks.pairs(x, istd_responses, ("Content", "Internal-standard response"))[1]
    for place, value in enumerate(istd, 1):
        checks.positive(value, f"Internal-standard response {place}")
    content = checks.positive(istd_content, "The internal standard's content")
    line = fit_line(
        [value / content for value in x], [a / b for a, b in zip(y, istd, strict=True)], weighting
    )
    return InternalCalibration(line, content, checks.mean(istd))


def internal_content(
    calibration: InternalCalibration, response: float, istd_response: float, *, factor: float = 1
) -> float:
    """A content by internal standard: formula 16, or with `factor` = V_M / V_s formulae 11 and 12.

    The ratio already corrects for losses. Formula 12 as printed would correct for them a second time.
    """
    istd = checks.positive(istd_response, "The internal standard's response")
    ratio = calibration.line.content(checks.number(response, "The response") / istd)
    return ratio * calibration.istd_content * checks.positive(factor, "The preparation factor")


def internal_recovery(calibration: InternalCalibration, istd_response: float) -> float:
    """The internal standard's recovery in percent (formula 10), by one-point calibration on the standards."""
    return 100 * checks.number(istd_response, "The internal standard's response") / calibration.istd_response


def added_contents(volumes: Numbers, spike_content: float, sample_volume: float) -> tuple[float, ...]:
    """The contents that volumes of a spiking solution add to sub-samples (formula 17)."""
    content = checks.positive(spike_content, "The spiking solution's content")
    volume = checks.positive(sample_volume, "The sub-sample's volume")
    return tuple(
        checks.not_negative(added, "A spike's volume") * content / volume
        for added in checks.numbers(volumes, "Volume")
    )


def standard_addition(added: Numbers, responses: Numbers, alpha: float = 0.05) -> StandardAddition:
    """The sample's content, intercept over slope (formula 18).

    The standard gives no interval; this is that of the line's crossing with the axis, which has no 1/m term.
    """
    line, alpha = fit_line(added, responses), checks.risk(alpha)
    if min(line.x) != 0:
        raise StatsError("The lowest addition must be 0: the unspiked sample belongs in the line (6.7.3.2).")
    content, notes = line.intercept / line.slope, []
    error = half = None
    if line.s_y:
        error = line.s_y / abs(line.slope) * math.sqrt(line.leverage(-content))
        half = t_quantile(1 - alpha / 2, line.df) * error
    else:
        notes.append(
            "The points show no scatter about the line, so there is no interval. Measure replicates."
        )
    if content < 0:
        notes.append(
            "The content is negative: the method presumes no blank and no background signal (6.7.1)."
        )
    elif max(line.x) < content * (1 - checks.ROUNDING):
        notes.append("The highest addition does not double the response, which costs precision (6.7.2).")
    return StandardAddition(content, error, half, line, tuple(notes))


def slope_check(slope: float, contents: Numbers, responses: Numbers, tolerance: float = 0.10) -> SlopeCheck:
    """The slope through a low and a high control against the calibration's `slope` (7.3)."""
    if not checks.number(slope, "The calibration's slope"):
        raise StatsError("The calibration's slope is zero, so nothing can be compared with it.")
    control_slope = fit_line(contents, responses).slope
    deviation = control_slope / slope - 1
    passed = abs(deviation) <= checks.positive(tolerance, "The tolerance") + checks.ROUNDING
    return SlopeCheck(control_slope, 100 * deviation, passed)
