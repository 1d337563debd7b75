"""The manual, held to the code."""

import ast
import os
import re
import shlex
import shutil
import tomllib
import typing
from email import message_from_bytes, policy
from pathlib import Path

import pytest
from pydantic import BaseModel, TypeAdapter
from typer.main import get_command
from typer.testing import CliRunner

from qcd import __version__
from qcd.alerts import incident_wording
from qcd.cli import build
from qcd.config.service import Alerts
from qcd.config.settings import Instrument, Settings
from qcd.model import NoticeKind
from qcd.readers.profile import Profile
from qcd.rules.settings.keys import Charting, Control, Method, Target
from qcd.values import Section
from tests.support.command import qcd

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def text_of(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def prose(page):
    return re.sub(r"(?s)```.*?```", "", page.read_text(encoding="utf-8"))


def named_rows(text):
    """The cells of each table row that begins with a name in backticks, once for each such name."""
    rows = [re.split(r"(?<!\\)\|", line)[1:-1] for line in text.splitlines() if line.startswith("| `")]
    return [(name, *map(str.strip, cells)) for first, *cells in rows for name in re.findall("`(.+?)`", first)]


def links(page):
    text = re.sub(r"`[^`\n]*`", "", prose(page))
    return [link for link in re.findall(r'(?:\]\(|src=")([^)"]+)', text) if "://" not in link]


@each_page
def test_links_and_anchors_resolve(page):
    for link in links(page):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"(?m)^#+ (.+)", prose(target))
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings], link


def test_the_readme_leads_to_every_page_and_every_picture_is_shown():
    def linked(pages):
        return {(page.parent / link.partition("#")[0]).resolve() for page in pages for link in links(page)}

    assert set(PAGES[1:]) <= linked(PAGES[:1])
    assert set((ROOT / "docs/images").iterdir()) <= linked(PAGES)


@each_page
def test_commands_and_their_options_exist(page):
    text, root = page.read_text(encoding="utf-8"), get_command(build())
    blocks = "".join(re.findall(r"(?s)```(?:sh|console)\n(.*?)```", text))
    for line in re.findall(r"`qcd ([a-z][^`]*)`", text) + re.findall(
        r"(?m)^(?:\$ )?qcd ([a-z][^#|\n]*)", blocks
    ):
        command = root
        for word in line.split():
            if hasattr(command, "commands") and re.fullmatch("[a-z][a-z-]*", word):
                assert word in command.commands, line
                command = command.commands[word]
        options = {"--help", *(name for option in command.params for name in option.opts)}
        assert set(re.findall(r"--[a-z-]+", line)) <= options, line


def keys_of(model, without=Section, prefix=""):
    """Each key's field by its dotted name. The tables that have a section of their own are not entered."""
    for name, field in model.model_fields.items():
        if name in without.model_fields or (model is Settings and name in ("instruments", "controls")):
            continue
        kinds = (field.annotation, *typing.get_args(field.annotation))
        inner = [kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)]
        if inner and model is not Profile and name not in ("analytes", "roles", "profile"):
            each = "NAME." if typing.get_origin(field.annotation) is dict else ""
            yield from keys_of(inner[0], prefix=f"{prefix}{name}.{each}")
        else:
            yield f"{prefix}{field.alias or name}", field


SECTIONS = {
    "The laboratory|Mail and messages|Reports and pages|The service": (Settings, Method),
    "An instrument|Reading its files": (Instrument, Method),
    "The method|Calibration|Further checks": (Method, Charting),
    "A control": (Control, Target),
    "A control's limits": (Target, Charting),
    "Charts": (Charting,),
    "A profile": (Profile,),
}


@pytest.mark.parametrize("headings", SECTIONS)
def test_every_key_stands_once_with_its_meaning_and_default(headings):
    sections = re.findall(rf"(?ms)^## (?:{headings})$(.*?)(?=^## |\Z)", text_of("configuration.md"))
    rows, fields = named_rows("".join(sections)), dict(keys_of(*SECTIONS[headings]))
    assert sorted(key for key, *_ in rows) == sorted(fields)
    assert [key for key, *cells in rows if not all(cells)] == []
    for key, *cells in rows if headings != "A profile" else ():
        field, default = fields[key], cells[0]
        if re.fullmatch("`[^`]+`", default):
            kind = TypeAdapter(typing.Annotated[field.annotation, None, *field.metadata])
            value = kind.validate_python(tomllib.loads(f"value = {default.strip('`')}")["value"])
            assert value == field.default, key
        elif key != "alerts.notices":
            assert field.is_required() or field.default_factory or not field.default, key


def test_every_notice_is_explained_and_says_whether_it_is_mailed():
    rows = named_rows(text_of("what-now.md"))
    assert sorted(kind for kind, *_ in rows) == sorted(typing.get_args(NoticeKind))
    assert all(all(row) for row in rows)
    assert {kind for kind, *_, mailed in rows if mailed == "yes"} == set(Alerts().notices)


def headlines():
    """The words that the source gives an alert's `headline`, or a mail of the service as its subject."""
    for name in ("alerts/wording.py", "alerts/incident_wording.py", "service/outage.py"):
        for node in ast.walk(ast.parse((ROOT / "qcd" / name).read_text(encoding="utf-8"))):
            match node:
                case ast.Assign([ast.Tuple([ast.Attribute(attr="headline"), *_])], ast.Tuple([value, *_])):
                    pass
                case ast.Assign([ast.Attribute(attr="headline") | ast.Name("_NO_CONTROL")], value):
                    pass
                case ast.Call(ast.Name("Alert"), [_, _, value, *_]):
                    pass
                case ast.Call(ast.Attribute(attr="_mail"), [value, *_]):
                    pass
                case _:
                    continue
            words = (part.value for part in ast.walk(value) if isinstance(part, ast.Constant))
            yield from (word for word in words if isinstance(word, str) and word[:1].isupper())
    yield from map(str.capitalize, [*incident_wording._CALLS.values(), incident_wording._BATCH_FAILED])


def test_every_headline_is_explained():
    explained = set(re.findall(r"(?m)^\| (.+?) \|", text_of("what-now.md")))
    assert {"Resolved", "Needs attention", "No result is being judged"} < set(headlines()) <= explained


def test_the_first_hour_goes_as_written(tmp_path, monkeypatch):
    page = text_of("first-hour.md")
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("QCD_CONFIG", raising=False)
    shutil.copytree(ROOT / "docs/example", tmp_path, dirs_exist_ok=True)
    (tmp_path / "exports").mkdir()

    def export(name):
        os.utime(shutil.copy(name, "exports"), (1_772_600_000,) * 2)

    def follow(line):
        assert f"{line}\n" in page
        done = CliRunner().invoke(build(), shlex.split(line)[1:], catch_exceptions=False)
        assert done.exit_code == 0, done.output
        return done.stdout

    export("monday.csv")
    assert follow("qcd read monday.csv").count("QC 5") == 3
    follow("qcd init exports --name ic")
    shown = tomllib.loads(re.search(r"(?s)```toml\n(.*?)```", page)[1])
    assert tomllib.loads(Path("qcd.toml").read_text(encoding="utf-8"))["controls"] == shown["controls"]
    assert re.search(r"\$ qcd try\n(.+)", page)[1] in follow("qcd try")
    qcd("run", "--once")
    export("tuesday.csv")
    qcd("run", "--once")
    (mail,) = Path("outbox").iterdir()
    assert f"\n{message_from_bytes(mail.read_bytes(), policy=policy.default)['Subject']}\n" in page
    follow("qcd acknowledge 1")
    follow('qcd note 1 "Eluent renewed"')


def test_the_changelog_begins_with_this_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert re.search(r"(?m)^## (.+)", prose(ROOT / "CHANGELOG.md"))[1] == project["version"] == __version__
