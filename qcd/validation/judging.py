"""Take the cases' files through the service's readers, record and rules, in a temporary laboratory."""

import os
import tempfile
import tomllib
from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime
from importlib.resources import files
from pathlib import Path
from typing import Any

from qcd import exports
from qcd.config import Settings
from qcd.lab import Lab
from qcd.model import ExportKind
from qcd.onboarding.replay import replayed
from qcd.store import Transaction
from qcd.store.exports import Filter
from qcd.studies.validation import Case

_PRESENT = datetime(2026, 3, 6, tzinfo=UTC)
"""The day after the cases' last result. It stands for the clock and the files' dates, so neither can matter."""


def packaged_cases() -> list[Case]:
    """Each expected figure is named "analyte: figure"."""
    cases = tomllib.loads(files(__package__).joinpath("cases.toml").read_text(encoding="utf-8"))["case"]
    return [
        case
        | {
            "expected": {
                f"{analyte}: {name}": value
                for analyte, figures in case["expected"].items()
                for name, value in figures.items()
            }
        }
        for case in cases
    ]


def _laboratory(cases: dict[str, Case], root: Path) -> Settings:
    """An instrument for each case, with its files in its folder."""
    instruments, controls = {}, {}
    for instrument, case in cases.items():
        (root / instrument).mkdir()
        for name in case["files"]:
            copy = root / instrument / name
            copy.write_bytes(files(__package__).joinpath("files", name).read_bytes())
            os.utime(copy, (_PRESENT.timestamp(), _PRESENT.timestamp()))
        instruments[instrument] = {"folder": instrument, **case.get("instrument", {})}
        for key, control in case.get("controls", {}).items():
            controls[f"{instrument}/{key}"] = {"names": [key], "instruments": [instrument], **control}
    written = {"timezone": "Europe/Berlin", "instruments": instruments, "controls": controls}
    return Settings.of(written, root / "qcd.toml")


def _figures(lab: Lab, tx: Transaction, instrument: str) -> dict[str, Any]:
    """What the record holds, as `qcd export` gives it. Numbers are lists in order of time, and words are joined."""

    def exported(kind: ExportKind) -> list[exports.Object]:
        return list(exports.objects(lab, tx, kind, Filter(instrument=instrument)))

    numbers, words = defaultdict[str, list[float | None]](list), defaultdict[str, list[str]](list)
    for calibration in exported("calibrations"):
        for coefficient in ("intercept", "slope", "curvature"):
            numbers[f"{calibration['analyte']}: calibration, {coefficient}"].append(calibration[coefficient])
    for finding in exported("findings"):
        control = f" of {finding['control'].partition('/')[2]}" if finding["control"] else ""
        name = f"{finding['analyte']}: {finding['rule']}{control}"
        words[name].append(finding["status"])
        numbers[f"{name}, value"].append(finding["value"])
    for result in exported("results"):
        analyte, sample = result["analyte"], result["sample"]
        words[f"{analyte}: {result['verdict']}"].append(sample)
        words[f"{analyte}: flags of {sample}"] += result["flags"]
        numbers[f"{analyte}: found in {sample}"].append(result["found"])
    file_ends = {reading["file"]: reading["time"] for reading in exported("readings")}
    for change in exported("states"):
        words[f"{change['analyte']}: state"] = [change["state"]]
        for file, end in file_ends.items():
            if change["time"] <= end:
                words[f"{change['analyte']}: state after {file}"] = [change["state"]]
    return {**numbers, **{name: " ".join(said) for name, said in words.items() if said}}


def judge(cases: Sequence[Case]) -> list[dict[str, Any]]:
    """The figures obtained for each case. One of which the record holds nothing is "none"."""
    by_instrument = {f"case-{number}": case for number, case in enumerate(cases, 1)}
    with (
        tempfile.TemporaryDirectory(prefix="qcd-validate-") as root,
        replayed(_laboratory(by_instrument, Path(root)), None, None, _PRESENT) as replay,
        replay.lab.database.read() as tx,
    ):
        return [
            dict.fromkeys(case["expected"], "none") | _figures(replay.lab, tx, instrument)
            for instrument, case in by_instrument.items()
        ]
