from html.parser import HTMLParser

import pytest

from qcd.setup.app import Gate, create_app
from qcd.setup.workshop import Workshop


class Form(HTMLParser):
    """A page's last form as a browser without scripts would send it, with each field's name by its labels."""

    def __init__(self, html):
        super().__init__()
        self.groups, self.label, self.select, self.area, self.words = [], None, None, None, []
        self.action, self.values, self.names = None, {}, {}
        self.feed(html)
        self.text = " ".join("".join(self.words).split())

    def handle_starttag(self, tag, pairs):
        said = dict(pairs)
        name = said.get("name")
        if tag == "form":
            self.action, self.values = said["action"], {}
        elif tag == "div":
            self.groups.append(said.get("aria-label"))
        elif tag == "label":
            self.label = {"words": "", "name": None}
        elif tag == "option" and self.select and ("selected" in said or self.select not in self.values):
            self.values[self.select] = said["value"]
        elif tag == "select":
            self.select = name
        elif tag == "textarea":
            self.area, self.values[name] = name, ""
        elif tag == "input" and (said.get("type") not in ("radio", "checkbox") or "checked" in said):
            self.values[name] = said.get("value", "on" if "checked" in said else "")
        if self.label and name:
            self.label["name"] = name
            self.label["ticks"] = said.get("type") == "checkbox"

    def handle_data(self, data):
        self.words.append(data)
        if self.area:
            self.values[self.area] += data
        elif self.label and (not self.label["name"] or self.label["ticks"]):
            self.label["words"] += data

    def handle_endtag(self, tag):
        if tag == "div":
            self.groups.pop()
        elif tag == "label":
            group = next(filter(None, reversed(self.groups)), None)
            words = "tick" if self.label.get("ticks") and group else self.label["words"].strip()
            self.names[f"{group}: {words}" if group else words], self.label = self.label["name"], None
        elif tag in ("select", "textarea"):
            self.select = self.area = None


class Visit:
    """Set-up in this process, with one visitor who has come in."""

    def __init__(self, folder, path, enter=True):
        self.path, self.gate, self.workshop = path, Gate(), Workshop(folder, path)
        self.app = create_app(self.workshop, self.gate)
        self.client = self.app.test_client()
        if enter:
            self.get(f"/?token={self.gate.token}")
            self.base = self.response.request.path.removesuffix("file")

    def _arrive(self, response):
        self.response, self.form = response, Form(response.text)
        self.step = response.request.path.rpartition("/")[2]
        return self

    @property
    def text(self):
        return self.form.text

    def get(self, address):
        address = address if address.startswith("/") else self.base + address
        return self._arrive(self.client.get(address, follow_redirects=True))

    def field(self, label):
        return self.form.values.get(self.form.names[label])

    def press(self, action, typed=None, headers=None):
        """Fields go by their label or their name. False takes a tick away."""
        values = {**self.form.values, "action": action}
        values |= {self.form.names.get(label, label): value for label, value in (typed or {}).items()}
        assert all(label in self.form.names or label.islower() for label in typed or ()), self.form.names
        sent = {name: value for name, value in values.items() if value is not False}
        return self._arrive(
            self.client.post(self.form.action, data=sent, headers=headers, follow_redirects=True)
        )

    def point(self, header, *roles, **typed):
        columns = {f"column-{place}": role for place, role in enumerate(roles)}
        return self.press("read", {"header": str(header), **columns, **typed})

    def save(self, typed=None):
        self.get("mail").press("save", typed)
        assert self.step == "done", self.text
        return self.path.read_text(encoding="utf-8")


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "exports").mkdir()
    return tmp_path / "exports"


@pytest.fixture
def known_files(folder):
    """Three runs in qcd's own layout, with the control QC near 50 mg/l of COD and 5 mg/l of TN."""
    for day, (first, last) in enumerate(((50.2, 49.1), (49.8, 53.0), (50.0, 50.6)), 20):
        solutions = [("QC", "control", first), (f"Weir {day}", "sample", day), ("QC", "control", last)]
        rows = [
            f"2024-03-{day} 09:0{minute},{name},{kind},{analyte},{value / part:g},mg/l\n"
            for minute, (name, kind, value) in enumerate(solutions)
            for analyte, part in (("COD", 1), ("TN", 10))
        ]
        (folder / f"{day}.csv").write_text("time,sample,type,analyte,content,unit\n" + "".join(rows))
    return folder


@pytest.fixture
def visit(folder, tmp_path):
    return lambda at=folder, **options: Visit(at, tmp_path / "qcd.toml", **options)
