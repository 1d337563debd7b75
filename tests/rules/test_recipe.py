"""The recipe in docs/development.md, followed to the letter on a copy of the package."""

import os
import re
import shutil
import subprocess
import sys
from email import message_from_bytes, policy
from pathlib import Path
from textwrap import dedent

from tests.support.bench import HEADER, SIMPLE, row

ROOT = Path(__file__).parents[2]


def test_a_rule_added_as_the_manual_says_remembers_fails_and_is_mailed(tmp_path):
    for folder in ("qcd", "templates", "migrations"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    manual = (ROOT / "docs/development.md").read_text(encoding="utf-8")
    source = re.search(r"## Adding a rule.*?```python\n(.*?) *```", manual, re.DOTALL)[1]
    checks = tmp_path / "qcd/rules/checks"
    (checks / "carry_over.py").write_text(dedent(source), encoding="utf-8")
    listing = (checks / "__init__.py").read_text(encoding="utf-8")
    listing = listing.replace("    blank,\n", "    blank,\n    carry_over,\n")
    listing = listing.replace("    blank.CHECK,\n", "    blank.CHECK,\n    carry_over.CHECK,\n")
    (checks / "__init__.py").write_text(listing, encoding="utf-8")
    config = f'timezone = "UTC"\ncarry_over_limit = 0.5\n{SIMPLE}\n[watch]\nsettle = "0s"\n'
    (tmp_path / "qcd.toml").write_text(config, encoding="utf-8")
    inbox = tmp_path / "inbox/ic"
    inbox.mkdir(parents=True)

    files = [row(0, "QC", 100), row(1, "B1", 0.9, type="blank")], [row(2, "B2", 0.8, type="blank")]
    for number, rows in enumerate(files):
        (inbox / f"{number}.csv").write_text(HEADER + "".join(rows), encoding="utf-8")
        environment = {**os.environ, "PYTHONPATH": str(tmp_path)}
        subprocess.run(
            [sys.executable, "-m", "qcd", "run", "--once"], cwd=tmp_path, env=environment, check=True
        )

    mails = [
        message_from_bytes(path.read_bytes(), policy=policy.default) for path in tmp_path.glob("outbox/*")
    ]
    (text,) = [
        mail.get_body(("plain",)).get_content() for mail in mails if "QC report" not in mail["subject"]
    ]
    assert "B2 is still high." in text and "Rinse the sampler" in text
