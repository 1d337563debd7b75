"""Invented results for three instruments, in the native layout. The same seed gives the same story every day."""

import random
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from itertools import count

HEADER = "time,sample,type,analyte,response,content,nominal,unit,dilution\n"
DAYS = 21
LIVE_ROUNDS = 10


@dataclass(frozen=True)
class Control:
    key: str
    name: str
    instrument: str
    lot: str
    tolerance: str
    relative_sd: float
    targets: dict[str, float]

    def sd(self, analyte: str) -> float:
        return self.targets[analyte] * self.relative_sd


CONTROLS = (
    Control(
        "low", "QC low", "nutrients", "N-114", "10%", 0.02, {"nitrite": 5, "ammonium": 20, "phosphate": 10}
    ),
    Control(
        "high",
        "QC high",
        "nutrients",
        "N-115",
        "10%",
        0.012,
        {"nitrite": 20, "ammonium": 80, "phosphate": 40},
    ),
    Control(
        "anion_low", "CCV low", "anions", "A-31", "10%", 0.02, {"chloride": 10, "nitrate": 5, "sulfate": 10}
    ),
    Control(
        "anion_high",
        "CCV high",
        "anions",
        "A-32",
        "10%",
        0.015,
        {"chloride": 80, "nitrate": 40, "sulfate": 80},
    ),
    Control("pilot", "Pilot milk", "milk", "P-07", "4%", 0.008, {"fat": 40, "protein": 34, "lactose": 48}),
)
_UNITS = {"nutrients": "µg/l", "anions": "mg/l", "milk": "g/l"}
_LEVELS = (0.05, 0.1, 0.2, 0.4, 0.6, 0.8, 1.0, 1.25)
"""Of the highest control."""


class Instrument:
    def __init__(self, name: str) -> None:
        self.name = name
        self.controls = [control for control in CONTROLS if control.instrument == name]
        self.tops = self.controls[-1].targets
        self.error = dict.fromkeys(self.tops, 1.0)
        """By analyte, the factor by which it reads wrong until it is recalibrated."""
        self.clock = datetime.min
        self._random = random.Random(f"qcd {name}")
        self._numbers = count(1)
        self._slopes = {analyte: 0.5 / top for analyte, top in self.tops.items()}

    def _measure(
        self, sample: str, kind: str, contents: dict[str, float], scatter: float, dilution: int = 1
    ) -> str:
        self.clock += timedelta(minutes=3)
        lines = []
        for analyte, content in contents.items():
            # Bounded noise keeps chance alarms out of the story.
            measured = content * self.error[analyte] * (1 + scatter * self._random.uniform(-1.3, 1.3))
            response = "" if self.name == "milk" else f"{measured / dilution * self._slopes[analyte]:.5f}"
            cells = f",{content:.4g}" if kind == "standard" else f"{measured:.4g},"
            whose = f"{self.clock.isoformat()},{sample},{kind},{analyte}"
            lines.append(f"{whose},{response},{cells},{_UNITS[self.name]},{dilution}\n")
        return "".join(lines)

    def calibrate(self) -> str:
        for analyte, error in self.error.items():
            self._slopes[analyte] *= error * self._random.uniform(0.99, 1.01)
            self.error[analyte] = 1.0
        levels = [{analyte: top * level for analyte, top in self.tops.items()} for level in _LEVELS]
        return "".join(
            self._measure(f"Standard {n}", "standard", level, 0.002) for n, level in enumerate(levels, 1)
        )

    def check(self, spoilt: bool = False) -> str:
        """A `spoilt` vial of the last control is repeated from a fresh one."""
        lines = ""
        for control in self.controls:
            if spoilt and control is self.controls[-1]:
                weak = {analyte: 0.6 * target for analyte, target in control.targets.items()}
                lines += self._measure(control.name, "control", weak, control.relative_sd)
            lines += self._measure(control.name, "control", control.targets, control.relative_sd)
        return lines

    def difficult_samples(self) -> str:
        """A brine is above the range and is rerun diluted, and a cloudy sample's duplicate disagrees."""
        usual = {analyte: 0.5 * top for analyte, top in self.tops.items()}
        brine = usual | {"chloride": 2.1 * self.tops["chloride"]}
        return (
            self._measure("Brine 1", "sample", brine, 0.0)
            + self._measure("Ditch 2", "sample", usual, 0.01)
            + self._measure("Ditch 2_dup", "sample", usual | {"sulfate": 0.7 * usual["sulfate"]}, 0.01)
            + self._measure("Brine 1", "sample", brine, 0.01, dilution=4)
        )

    def samples(self, many: int) -> str:
        low, high = (0.85, 1.12) if self.name == "milk" else (0.1, 1.1)
        return "".join(
            self._measure(
                f"{self.name[0].upper()}-{next(self._numbers):04}",
                "sample",
                {analyte: top * self._random.uniform(low, high) for analyte, top in self.tops.items()},
                0.0,
            )
            for _ in range(many)
        )


def history(instrument: Instrument, now: datetime) -> Iterator[tuple[str, str]]:
    """A file name and its text for each past day. Once a vial is spoilt, and once a reagent ages."""
    for ago in range(DAYS, 0, -1):
        day = now.date() - timedelta(days=ago)
        instrument.clock = datetime.combine(day, time(8), now.tzinfo)
        ageing = instrument.name == "nutrients" and ago == 5
        text = (
            instrument.calibrate()
            if ago % 7 == 0 or (instrument.name, ago) in (("nutrients", 4), ("milk", 2))
            else ""
        )
        text += instrument.check() + instrument.samples(6)
        text += instrument.check(spoilt=instrument.name == "anions" and ago == 3)
        if ageing:
            instrument.error["nitrite"] = 0.92
        text += instrument.samples(6) + instrument.check()
        yield f"{day}.csv", HEADER + text


def today(instrument: Instrument, now: datetime) -> Iterator[str]:
    """The run that ends about now, round by round. The milk analyser's fat channel drifts upward."""
    instrument.clock = now.replace(microsecond=0) - timedelta(minutes=10 * LIVE_ROUNDS)
    yield HEADER + instrument.check()
    for n in range(1, LIVE_ROUNDS + 1 if instrument.name == "milk" else 3):
        if instrument.name == "milk":
            instrument.error["fat"] = 1 + min(0.004 * n, 0.028)
        difficult = instrument.difficult_samples() if (instrument.name, n) == ("anions", 2) else ""
        yield difficult + instrument.samples(2) + instrument.check()
