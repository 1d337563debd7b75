"""Whatever slips come on top of a gross fault, its samples are never shown as good without a mail that tells of it."""

import random
from typing import NamedTuple

import pytest

from tests.support.bench import at, row
from tests.support.mailbox import new_mails
from tests.support.smtp import text_of
from tests.support.verdicts import DAY, lab, results

LEVELS = {"QC": 100.0, "REF-A": 10.0}
YEAR = 365 * DAY


class Injection(NamedTuple):
    minute: int
    name: str
    content: float | str
    nominal: float | str = ""

    def line(self):
        if self.nominal:
            return row(self.minute, self.name, response=self.content, nominal=self.nominal)
        return row(self.minute, self.name, self.content)


def generate(rng, levels):
    """Five days' runs. On one of them the sensitivity jumps, and stays so until that run's end."""
    runs, faulty, bad_day = [], set(), rng.randrange(5)
    for day in range(5):
        names = [*levels]
        for bracket in range(rng.randint(1, 3)):
            names += [f"W{day}{bracket}{i}" for i in range(rng.randint(1, 4))] + [*levels]
        onset = rng.randrange(len(names) - len(levels)) if day == bad_day else len(names)
        gain, start = rng.choice([0.6, 1.4]), day * DAY
        run = [Injection(start + i, f"STD {x}", x, x) for i, x in enumerate((5, 50, 200))]
        for place, name in enumerate(names):
            content = levels.get(name, 40.0) * rng.gauss(1, 0.01) * (gain if place >= onset else 1)
            run.append(Injection(start + 5 + 3 * place, name, round(content, 3)))
            faulty |= {name} if place >= onset and name not in levels else set()
        runs.append(run)
    return runs, faulty, bad_day


def slip(rng, run):
    """Returns the files that one run becomes."""
    controls = [place for place, injection in enumerate(run) if injection.name in LEVELS]
    chosen = set(rng.choice([controls, controls[-2:], controls[-1:], rng.sample(controls, 1)]))
    kind = rng.choice(
        ["misspelt", "missing", "misdated", "misdated controls", "exported again", "emptied", "dropped"]
    )

    def changed(**fields):
        return [
            injection._replace(**fields) if place in chosen else injection
            for place, injection in enumerate(run)
        ]

    without = [injection for place, injection in enumerate(run) if place not in chosen]
    shift = rng.choice([YEAR, -10 * YEAR, 30 * DAY])
    if kind == "misspelt":
        return [changed(name=rng.choice(["Q_C", "REF A", "Kontrolle"]))]
    if kind == "misdated":
        return [[injection._replace(minute=injection.minute + shift) for injection in run]]
    if kind == "misdated controls":
        return [without, [run[place]._replace(minute=run[place].minute + shift) for place in sorted(chosen)]]
    return {
        "missing": [without],
        "exported again": [run, run[2:]],
        "emptied": [run, changed(content="")],
        "dropped": [run, without],
    }[kind]


@pytest.mark.parametrize("seed", range(30))
def test_a_faulty_sample_is_never_quietly_good(make_bench, seed):
    rng = random.Random(seed)
    levels = LEVELS if seed % 2 else {"QC": 100.0}
    runs, faulty, bad_day = generate(rng, levels)
    low = '[controls.REF-A]\ntarget = 10.0\ntolerance = "10%"' if seed % 2 else ""
    bench = make_bench(lab(more=low), now=at(6 * DAY)).run()
    files = [
        (f"{day}{rng.choice(['', version * 'b'])}.csv", content)
        for day, run in enumerate(runs)
        for version, content in enumerate(slip(rng, run) if day == bad_day or rng.random() < 0.4 else [run])
    ]
    if seed % 3:
        rng.shuffle(files)
    heard = ""
    for name, content in files:
        bench.feed(*(injection.line() for injection in content), name=name)
        heard += "".join(text_of(mail) for mail in new_mails(bench))
        good = {result.sample for result in results(bench) if result.verdict in ("valid", "qualified")}
        assert {sample for sample in good & faulty if sample not in heard} == set()
    assert faulty <= {result.sample for result in results(bench)} or "no longer" in heard


@pytest.mark.parametrize("seed", range(3))
def test_good_days_send_no_mail_in_any_order(make_bench, seed):
    rng = random.Random(seed)
    runs, _, bad_day = generate(rng, LEVELS)
    bench = make_bench(lab(more='[controls.REF-A]\ntarget = 10.0\ntolerance = "10%"')).run()
    del runs[bad_day]
    for run in rng.sample(runs, len(runs)):
        assert new_mails(bench.feed(*(injection.line() for injection in run))) == []
    assert {result.verdict for result in results(bench)} == {"valid"}
