"""A report as a reader meets it."""

from html.parser import HTMLParser

_VOID = ("meta", "br")


class Page(HTMLParser):
    """`text` has all the words, `open` those not folded away, and `first` the first screen's."""

    def __init__(self, source):
        super().__init__()
        self.source, self.elements, self._pieces, self._within = source, [], [], []
        self._is_first = True
        self.feed(source)
        assert not self._within

    @classmethod
    def of(cls, answer, folder, **words):
        return cls(answer.save_report(folder / "report.html", **words).read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes), "details" in self._tags()))
        if tag not in _VOID:
            self._within.append((tag, dict(attributes).get("class")))

    def handle_endtag(self, tag):
        own, kind = self._within.pop()
        assert own == tag
        self._is_first &= kind != "cards"

    def handle_data(self, data):
        if not {"style", "head"} & set(self._tags()):
            self._pieces.append((data, "details" in self._tags(), self._is_first))

    def _tags(self):
        return [tag for tag, _ in self._within]

    def _words(self, keep):
        return " ".join(" ".join(own[0] for own in self._pieces if keep(*own[1:])).split())

    @property
    def text(self):
        return self._words(lambda is_folded, is_first: True)

    @property
    def open(self):
        return self._words(lambda is_folded, is_first: not is_folded)

    @property
    def first(self):
        return self._words(lambda is_folded, is_first: is_first)

    @property
    def tags(self):
        return {tag for tag, *_ in self.elements}

    @property
    def open_rows(self):
        return sum(tag == "tr" and not is_folded for tag, _, is_folded in self.elements)

    @property
    def reloads(self):
        return any(own.get("http-equiv") == "refresh" for _, own, _ in self.elements)

    def paths(self, kind):
        return [own["d"] for tag, own, _ in self.elements if tag == "path" and own["class"] == kind]
