"""A bench's pages, used as a browser would: forms are sent with the fields that the page gave them."""

from html.parser import HTMLParser

from qcd.accounts import users
from qcd.web.app import create_app

PASSWORD = "a long enough pässword"


class Monitor:
    def __init__(self):
        self.found = []

    def problems(self):
        return self.found

    def metrics(self):
        return b"qcd_healthy 1.0\n"


class Page(HTMLParser):
    """`text` as it reads, `links`, `tags`, and `forms` as `(address, fields)` by their button."""

    def __init__(self, response):
        super().__init__()
        self.response, self.status = response, response.status_code
        self.links, self.forms, self.tags, self._words = [], {}, set(), []
        self._form, self._open = (None, {}), (None, None)
        self.feed(response.text if response.mimetype == "text/html" else "")
        self.text = " ".join("".join(self._words).split())

    def handle_starttag(self, tag, attributes):
        own, fields = dict(attributes), self._form[1]
        self.tags.add(tag)
        if tag == "a":
            self.links.append(own["href"])
        elif tag == "form":
            self._form = own.get("action", self.response.request.full_path), {}
        elif tag == "input" and (own.get("type") != "radio" or "checked" in own):
            fields[own["name"]] = own.get("value", "")
        elif tag == "option" and ("selected" in own or self._open[1] not in fields):
            fields[self._open[1]] = own.get("value")
        elif tag in ("textarea", "select", "button"):
            self._open = tag, own.get("name")
            if tag == "textarea":
                fields[own["name"]] = ""

    def handle_endtag(self, tag):
        if tag == self._open[0]:
            self._open = None, None
        if tag in ("td", "th", "p", "li", "h1", "h2", "dt", "dd", "div"):
            self._words.append(" ")

    def handle_data(self, data):
        self._words.append(data)
        if self._open[0] == "textarea":
            self._form[1][self._open[1]] += data
        elif self._open[0] == "button":
            self.forms[data] = self._form


class Visitor:
    def __init__(self, bench):
        self.bench, self.monitor = bench, Monitor()
        self.app = create_app(bench.lab, self.monitor)
        self.app.testing = True
        self.client = self.app.test_client()

    def get(self, address, status=200, **query):
        page = Page(self.client.get(address, query_string=query or None, follow_redirects=True))
        assert page.status == status, (address, page.status, page.text)
        return page

    def send(self, page, button, status=200, headers=None, **typed):
        address, fields = page.forms[button]
        assert typed.keys() <= fields.keys(), fields
        answer = Page(self.client.post(address, data=fields | typed, headers=headers, follow_redirects=True))
        assert answer.status == status, (answer.status, answer.text)
        return answer

    def add_user(self, name, role="analyst"):
        users.add(self.bench.lab, name, role, PASSWORD, who="manager")

    def log_in(self, name, password=PASSWORD, status=200, headers=None):
        return self.send(self.get("/login"), "Log in", status, headers, name=name, password=password)

    def crawl(self, each=3):
        """The pages that links lead to from the overview, up to `each` of a kind, by endpoint and address."""
        routes, waiting, found = self.app.url_map.bind("localhost"), ["/"], {}
        while waiting:
            address = waiting.pop(0)
            seen = found.setdefault(routes.match(address.partition("?")[0])[0], {})
            if address not in seen and len(seen) < each:
                seen[address] = page = self.get(address)
                waiting += [link.partition("#")[0] for link in page.links if link.startswith("/")]
        return found
