"""Settings of the control charts. They can be given at every level, from the lab to one control's analyte."""

from typing import Literal

from qcd.config.values import Positive, Section


class Rules(Section):
    """What a chart rule does when it signals."""

    cumulative_mean: Literal["fail", "warn"] = "fail"
    individual: Literal["fail", "warn"] = "fail"


class Charting(Section):
    rules: Rules = Rules()
    chart_factor: Positive = 2.58
