"""The run rules on 100,000 control results, beside two other packages. Run: python -m benchmarks.run_rules

Each side gets the same list of numbers with a known target and sd, and gives every signal in it:

- `qcd run rules`: the steps that the service calls for each result, for Westgard's five single-level rules,
  Nordtest's four, the CUSUM and the EWMA with its limit.
- `pycontrolcharts`: its five default run tests against given limits, returned as a table.
- `shewhart`: Nelson's eight rules on an individuals chart with given limits, returned as a result and table.

`qcd whole engine` does far more than the other three, and is given so that the first is not mistaken for it:
from named readings to three findings a result, with messages, state, incidents and checkpoints, by default rules.
"""

import random
import time
from collections.abc import Callable, Sequence

from benchmarks import simulation
from qcd.stats import control_charts as charts

TARGET, SD = 100.0, 2.0


def run_rules(values: Sequence[float]) -> list[tuple[int, list[str]]]:
    westgard, nordtest = charts.westgard_start(), charts.nordtest_start()
    upper = lower = average = 0.0
    signals = []
    for n, value in enumerate(values, 1):
        z = (value - TARGET) / SD
        broken = charts.westgard_step(westgard, z) + charts.nordtest_step(nordtest, z)
        upper, lower = charts.cusum_step(upper, lower, z)
        if upper > 9 or lower > 9:
            broken.append("CUSUM")
        average = charts.ewma_step(average, z, 0.2)
        if abs(average) > 3 * charts.ewma_sd(n, 0.2):
            broken.append("EWMA")
        if broken:
            signals.append((n, broken))
    return signals


def measure(points: int = 100_000, repeats: int = 3) -> dict[str, float]:
    """Points a second of processor time: the best of `repeats`, taken in turn."""
    import pycontrolcharts
    import shewhart

    gauss = random.Random(0).gauss
    values = [gauss(TARGET, SD) for _ in range(points)]
    limits = {"center_line": TARGET, "ucl": TARGET + 3 * SD, "lcl": TARGET - 3 * SD}
    limits |= {
        f"sigma_{k}_{side}": TARGET + sign * k * SD
        for k in (1, 2)
        for side, sign in (("upper", 1), ("lower", -1))
    }
    baseline = shewhart.imr(values[:1000], rules="none").baseline
    plan = simulation.plan_of({"QC": {"target": TARGET, "sd": SD, "tolerance": "10%"}})
    readings = simulation.entries({"QC": values}, recalibrate_every=20)
    sides: dict[str, Callable[[], object]] = {
        "qcd run rules": lambda: run_rules(values),
        "pycontrolcharts": lambda: pycontrolcharts.run_tests_with_custom_limits(values, limits=limits),
        "shewhart": lambda: shewhart.imr(values, rules="nelson", limits=baseline),
        "qcd whole engine": lambda: simulation.findings(plan, readings),
    }
    rates = dict.fromkeys(sides, 0.0)
    for _ in range(repeats):
        for name, work in sides.items():
            start = time.process_time()
            work()
            rates[name] = max(rates[name], points / max(time.process_time() - start, 1e-6))
    return rates


if __name__ == "__main__":
    for side, rate in measure().items():
        print(f"{side:18} {rate:10,.0f} points/s")
