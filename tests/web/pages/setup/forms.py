"""The set-up's pages as a browser without scripts uses them."""

from html import unescape
from html.parser import HTMLParser


class Forms(HTMLParser):
    """What each form of a page would post, by the form's id, and the error beside each field, by its name."""

    def __init__(self, html):
        super().__init__()
        self.values, self.errors = {}, {}
        self._form = self._open = self._error = None
        self._names = {}
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        given = dict(attrs)
        name, kind = given.get("name"), given.get("type")
        self._names[given.get("id")] = name
        if tag == "form":
            self._form = self.values.setdefault(given.get("id"), {})
        elif "data-error-of" in given:
            self._error = self._names[given["data-error-of"]]
        elif tag in ("select", "textarea") and name and self._form is not None:
            self._open = (tag, name)
        elif tag == "option" and self._open and ("selected" in given or self._open[1] not in self._form):
            self._form[self._open[1]] = given["value"]
        elif tag == "input" and name and kind != "file" and (kind not in ("radio", "checkbox") or "checked" in given):
            self._form[name] = given.get("value", "")

    def handle_data(self, data):
        if self._open and self._open[0] == "textarea":
            self._form[self._open[1]] = data.removeprefix("\n")
        elif self._error and data.strip():
            self.errors[self._error] = data.strip()

    def handle_endtag(self, tag):
        if tag in ("select", "textarea"):
            self._open = None
        elif tag == "div":
            self._error = None


class Tab:
    """One page of a draft, as it was when it was loaded."""

    def __init__(self, client, url):
        self.client = client
        self._show(client.get(url, follow_redirects=True))

    def _show(self, answer):
        self.status, self.url, self.text = answer.status_code, answer.url.path, unescape(answer.text)
        forms = Forms(answer.text)
        self.forms, self.errors = forms.values, forms.errors
        return self

    def go(self, step):
        return Tab(self.client, f"{self.draft_url}/{step}")

    @property
    def draft_url(self):
        return "/".join(self.url.split("/")[:3])

    @property
    def file(self):
        return self.client.get(f"{self.draft_url}/tables").text

    def submit(self, typed=None, form="step", to=None, files=None):
        url = f"{self.draft_url}/{to}" if to else self.url
        data = self.forms[form] | (typed or {})
        return self._show(self.client.post(url, data=data, files=files, follow_redirects=True))


def start(client, station=""):
    return Tab(client, client.post("/setup", data={"station": station}).headers["location"])
