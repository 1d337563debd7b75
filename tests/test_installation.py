"""A wheel and a git URL both carry all that qcd needs, and the demo runs from them outside the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.command import qcd

ROOT = Path(__file__).parents[1]
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


@pytest.fixture
def source(tmp_path):
    copy = tmp_path / "source"
    for name in ("qcd", "templates", "migrations"):
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "config.example.toml", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    return copy


def install(what, tmp_path):
    subprocess.run([*PIP, "install", *OFFLINE, "--target", tmp_path / "site", what], check=True)
    env = {"PYTHONPATH": str(tmp_path / "site")}
    where = [
        sys.executable,
        "-c",
        "from qcd.resources import resource; print(resource('config.example.toml'))",
    ]
    example = Path(subprocess.check_output(where, cwd=tmp_path, env=os.environ | env, text=True).strip())
    assert example == tmp_path / "site/qcd/_data/config.example.toml"
    return example, env


def test_the_demo_and_the_validation_from_a_wheel(source, tmp_path):
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, source], check=True)
    _, env = install(next(tmp_path.glob("*.whl")), tmp_path)
    told = qcd("demo", "--finish", cwd=tmp_path, env=env).stdout
    assert "Subject: [qcd] Milk analyser: Recalibrate now" in told
    assert "Brine 1, chloride: replaced" in told and "Ditch 2, sulfate: qualified" in told
    report = tmp_path / "qcd-demo/reports" / told.split()[-1].rpartition("/")[2]
    assert "Pilot milk" in report.read_text(encoding="utf-8")
    assert "PASS: All" in qcd("validate", cwd=tmp_path, env=env).stdout


def test_a_run_from_a_git_url(source, tmp_path):
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@lab.example"]
    for command in (["init", "-q"], ["add", "."], ["commit", "-qm", "All"]):
        subprocess.run([*git, *command], check=True)
    example, env = install(f"git+{source.as_uri()}", tmp_path)
    shutil.copy(example, tmp_path / "qcd.toml")
    shutil.copytree(ROOT / "tests/data/example/inbox", tmp_path / "inbox")
    assert "1 recalibrate, 1 ok" in qcd("run", "--once", cwd=tmp_path, env=env).stderr
    assert len(list((tmp_path / "outbox").glob("*.eml"))) == 1


def test_the_demo_empties_no_folder_but_its_own(tmp_path):
    (tmp_path / "thesis.txt").touch()
    assert "holds other files" in qcd("demo", "--folder", tmp_path, expect=2).stderr
    assert (tmp_path / "thesis.txt").exists()
