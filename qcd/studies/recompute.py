"""From a validation case's inputs to its figures, under the names that the cases use."""

from collections.abc import Callable, Mapping
from typing import Any

from qcd import stats

Inputs = Mapping[str, Any]
Figures = dict[str, Any]


def _line(given: Inputs) -> Figures:
    line = stats.fit_line(
        given["x"],
        given["y"],
        given.get("weights", "none"),
        through_origin=given.get("through_origin", False),
    )
    figures: Figures = {
        "a": line.intercept,
        "b": line.slope,
        "s_a": line.s_intercept,
        "s_b": line.s_slope,
        "s_y": line.s_y,
        "r2": line.r_squared,
        "df": line.df,
        "s_x0": line.s_x0,
        "V_x0_percent": line.v_x0_percent,
    }
    if "y0" in given:
        result = stats.content_interval(line, given["y0"], given["alpha"], weight=given.get("w0"))
        figures |= {"x0": result.content, "se": result.standard_error, "half_width": result.half_width}
    return figures


def _curve(given: Inputs) -> Figures:
    curve = stats.fit_curve(
        given["x"],
        given["y"],
        given["model"],
        given.get("weights", "none"),
        through_origin=given.get("through_origin", False),
    )
    figures: Figures = {
        "a": curve.intercept,
        "b": curve.slope,
        "c": curve.curvature,
        **dict(zip(("s_a", "s_b", "s_c"), curve.standard_errors or (), strict=False)),
        "s_y": curve.s_y,
        "r2": curve.r_squared,
        "s_x0": curve.s_x0,
        "V_x0_percent": curve.v_x0_percent,
        "turning_point": curve.turning_point,
        "re_percent": curve.relative_errors,
        "rse_percent": curve.rse,
    }
    if "y0" in given:
        result = stats.content_interval(curve, given["y0"], given["alpha"])
        figures |= {"x0": result.content, "half_width": result.half_width}
    return figures


def _slopes(given: Inputs) -> Figures:
    slopes = stats.linear_range(given["x"], given["y"], given["slope_tolerance"])
    return {
        "slopes": slopes.slopes,
        "median": slopes.median,
        "verdict": slopes.verdict,
        "x_low": slopes.low,
        "x_high": slopes.high,
        "upper_limit": None if slopes.verdict == "inconclusive" else slopes.high,
    }


def _responsivity(given: Inputs) -> Figures:
    ratios = stats.responsivity(given["x"], given["y"], given["responsivity_tolerance"])
    outside = [ratios.levels.index(level) + 1 for level in ratios.outside]
    return {"responsivity_median": ratios.median, "points_outside": outside}


def _curvature(given: Inputs) -> Figures:
    mandel, term = (
        stats.mandel_test(given["x"], given["y"]),
        stats.quadratic_term_test(given["x"], given["y"]),
    )
    return {
        "s_y1": mandel.s_y1,
        "s_y2": mandel.s_y2,
        "DS2": mandel.ds2,
        "F": mandel.f,
        "p": mandel.p,
        "F_crit_99": mandel.f_critical,
        "mandel_linear": mandel.linear,
        "c": term.c,
        "t_c": term.t,
        "p_c": term.p,
        "quadratic_term_linear_5pct": term.linear,
    }


def _variances(given: Inputs) -> Figures:
    test = stats.variance_test(given["low"], given["high"])
    return {
        "var_low": test.variance_low,
        "var_high": test.variance_high,
        "PG": test.f,
        "df1": test.df1,
        "df2": test.df2,
        "F_crit_99": test.f_critical,
        "p_two_sided": test.p,
        "homogeneous": test.homogeneous,
    }


def _limits(given: Inputs) -> Figures:
    line, alpha, m = stats.fit_line(given["x"], given["y"]), given.get("alpha", 0.01), given.get("m", 1)
    limits = stats.detection_limits(
        line, alpha=alpha, beta=given.get("beta"), k=given.get("k", 3), replicates=m
    )
    figures = {
        "decision_limit": limits.decision_limit,
        "y_critical": limits.critical_response,
        "detection_limit_din": limits.detection_limit,
        "detection_limit_iterated": limits.detection_limit_exact,
        "loq": limits.quantification_limit,
        "lod_3.3_s_y": limits.lod_3_3_s,
        "loq_10_s_y": limits.loq_10_s,
    }
    if "blanks" in given:
        blank = stats.blank_limits(line, given["blanks"], alpha=alpha, replicates=m)
        figures |= {
            "decision_limit_blank": blank.decision_limit,
            "lod_3_s_blank": blank.lod_3_s,
            "loq_10_s_blank": blank.loq_10_s,
        }
    return figures


def _external(given: Inputs) -> Figures:
    line = (stats.fit_one_point if given.get("through_origin") else stats.fit_line)(given["x"], given["y"])

    def content(name: str, recovery: float = 100) -> float:
        return stats.external_content(line, given[name], factor=given.get("F", 1), recovery_percent=recovery)

    if "y_spiked" not in given:
        return {"b": line.slope, "x_sample": content("y_sample")}
    recovery = stats.recovery_rate(content("y_spiked"), content("y_original"), given["x_spike"])
    return {
        "x_original": content("y_original"),
        "x_spiked": content("y_spiked"),
        "recovery_percent": recovery,
        "x_uncorrected": content("y_sample"),
        "x_sample": content("y_sample", recovery),
    }


def _internal(given: Inputs) -> Figures:
    calibration = stats.fit_internal(given["x"], given["y"], given["y_is"], given["x_is"])
    recovery = stats.internal_recovery(calibration, given["y_is_sample"])
    factor = given.get("V_M", 1) / given.get("V_s", 1)
    return {
        "a": calibration.line.intercept,
        "b": calibration.line.slope,
        "x_IM": recovery / 100 * given["x_is"],
        "is_recovery_percent": recovery,
        "x_sample": stats.internal_content(
            calibration, given["y_sample"], given["y_is_sample"], factor=factor
        ),
    }


def _addition(given: Inputs) -> Figures:
    added = given.get("x_added") or stats.added_contents(
        given["V_spike"], given["x_spike_solution"], given["V_subsample"]
    )
    addition = stats.standard_addition(added, given["y"], given["alpha"])
    return {
        "x_added": added,
        "a": addition.line.intercept,
        "b": addition.line.slope,
        "x_sample": addition.content,
        "se": addition.standard_error,
        "df": addition.line.df,
        "half_width": addition.half_width,
    }


def _standardisation(given: Inputs) -> Figures:
    x = given.get("x") or [(a + b) / 2 for a, b in zip(given["x1"], given["x2"], strict=True)]
    result = stats.standardise(x, given["y"])
    line, slope, bias, paired = result.line, result.slope, result.bias, result.population.bias
    y_mean = line.response(line.x_centre)
    return {
        "x_mean": line.x_centre,
        "y_mean": y_mean,
        "SOS_x": line.sxx,
        "SOS_y": line.slope**2 * line.sxx / line.r_squared,
        "SOS_d": result.population.s_d**2 * paired.df,
        "SOP": line.slope * line.sxx,
        "pearson_r": line.r_squared**0.5,
        "b": line.slope,
        "a": line.intercept,
        "s_yx": result.s_yx,
        "s_b": slope.standard_error,
        "t_crit": slope.t_critical,
        "b_ci": [slope.low, slope.high],
        "t_slope": slope.t,
        "p_slope": slope.p,
        "slope_ok": slope.agrees,
        "s_mean": bias.standard_error,
        "y_mean_ci": [y_mean + end - bias.estimate for end in (bias.low, bias.high)],
        "d_mean": bias.estimate,
        "bias_ci": [bias.low, bias.high],
        "t_mean": bias.t,
        "mean_ok": bias.agrees,
        "s_a": result.intercept.standard_error,
        "a_ci": [result.intercept.low, result.intercept.high],
        "t_intercept": result.intercept.t,
        "p_intercept": result.intercept.p,
        "intercept_ok": result.intercept.agrees,
        "s_d": result.population.s_d,
        "t_paired": paired.t,
        "df_paired": paired.df,
        "p_paired": paired.p,
        "paired_ci": [paired.low, paired.high],
    }


def _repeatability(given: Inputs) -> Figures:
    precision = stats.repeatability(given.get("groups") or zip(given["x1"], given["x2"], strict=True))
    return {"s_r": precision.s_r, "r_limit": precision.limit, "df": precision.df}


def _single_sample(given: Inputs) -> Figures:
    limit = stats.single_sample_limit(
        given["s_r"], given["s_yx"], s_reproducibility=given["s_R"], replicates=given["n"], t=given["t"]
    )
    return {"half_width": limit}


def _tolerance(given: Inputs) -> Figures:
    known, coverage, confidence = given["sd_known"], given["p"], given["confidence"]
    return {
        "k": [
            stats.tolerance_factor(n, sd_known=known, coverage=coverage, confidence=confidence)
            for n in given["n"]
        ]
    }


def _certified(given: Inputs) -> Figures:
    test = stats.certified_value_test(given["values"], given["certified"], given["U"], given["k"])
    return {
        "mean": test.mean,
        "s": test.sd,
        "u_crm": test.u_certified,
        "u_diff": test.u_difference,
        "t": test.t,
        "df": test.n - 1,
        "t_crit": test.t_critical_n_minus_1,
        "p": test.p_n_minus_1,
        "accurate": test.agrees_n_minus_1,
        "df_welch": test.df,
        "p_welch": test.p,
        "erm_k2_pass": test.within_2u,
        "t_classical": test.t_classical,
        "p_classical": test.p_classical,
    }


def _preparation(given: Inputs) -> Figures:
    mass = given["m_stock"]
    if isinstance(mass, list):
        weighings = zip(mass, given["m_solution"], strict=True)
        return {"c": [_preparation({**given, "m_stock": a, "m_solution": b})["c"] for a, b in weighings]}
    stock = stats.Stock(
        given.get("c_stock_per_g") or given["c_stock_ug_per_ml"],
        given.get("U_stock", 0),
        given.get("k_stock", 2),
        given.get("density"),
        given.get("u_density", 0),
    )
    if "V_ml" in given:
        standard = stats.mass_volume_standard(stock, mass, given["V_ml"])
    else:
        standard = stats.gravimetric_standard(
            stock,
            mass,
            solution_mass=given.get("m_solution"),
            diluent_mass=given.get("m_diluent"),
            u_balance=given.get("u_balance_per_reading", 0),
        )
    return {
        "c_stock_ug_per_g": standard.stock_per_gram,
        "c": standard.content,
        "u": standard.u,
        "U": standard.expanded,
    }


CALCULATIONS: dict[str, Callable[[Inputs], Figures]] = {
    "line": _line,
    "curve": _curve,
    "point-to-point slopes": _slopes,
    "responsivity": _responsivity,
    "curvature": _curvature,
    "variances": _variances,
    "limits": _limits,
    "external standard": _external,
    "internal standard": _internal,
    "standard addition": _addition,
    "standardisation": _standardisation,
    "repeatability": _repeatability,
    "single sample": _single_sample,
    "tolerance factor": _tolerance,
    "certified value": _certified,
    "preparation": _preparation,
}
