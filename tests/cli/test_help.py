import re

from typer.main import get_command
from typer.testing import CliRunner

from qcd.cli import GROUPS, build


def test_every_command_stands_once_under_a_heading():
    shown = CliRunner().invoke(build(), ["--help"]).stdout
    assert re.findall(r"(?m)^(\w.*):$", shown) == ["Options", *GROUPS]
    listed = re.findall(r"(?m)^  ([a-z-]+)  +[A-Z]", shown.partition("Get started")[2])
    assert listed == " ".join(GROUPS.values()).split()
    assert sorted(listed) == sorted(get_command(build()).commands)
