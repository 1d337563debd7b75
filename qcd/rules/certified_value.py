"""The t-test of a control's mean against its certified value.

Each block of results is tested once: testing after every result would multiply the 5 % of false alarms.
"""

from statistics import fmean

from qcd.config.controls import Certificate
from qcd.rules.context import Context
from qcd.rules.plan import Spec, distance
from qcd.rules.records import Entry
from qcd.stats import StatsError, certified_value_test
from qcd.text import number


def judge(context: Context, spec: Spec, certificate: Certificate, entry: Entry, found: float) -> None:
    lasting = context.memory.lasting.setdefault(spec.key, {})
    block = lasting.setdefault("block", [])
    block.append(found)
    if len(block) < certificate.results:
        return
    del lasting["block"]
    uncertainty = distance(certificate.uncertainty, spec.target, spec.scale)
    try:
        test = certified_value_test(block, spec.target, uncertainty, certificate.coverage_factor)
    except StatsError as error:
        context.notice("not_checked", f"{entry.sample} could not be tested against its certificate. {error}")
        return
    mean, reach = fmean(block), test.t_critical * test.u_difference
    message = (
        f"The mean of {entry.sample}'s last {len(block)} results, {context.amount(mean)}, "
        f"{'agrees with' if test.agrees else 'differs from'} the certified {number(spec.target)} "
        f"(t = {number(test.t, 3)}, p = {number(test.p, 2)})."
    )
    status = "pass" if test.agrees else certificate.action
    low, high = spec.target - reach, spec.target + reach
    context.report(
        "certified_value", spec.key, status, mean, low, high, spec.target, None, len(block), message
    )
