"""Pages, and tables for notebooks."""

from html.parser import HTMLParser

import loosely

SPEC = loosely.loads("")


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


HOSTILE = 'let s in set {"<script>alert(1)</script>", ""} in [hd s] ^ s'


def test_the_page_stands_alone_marks_the_guilty_line_and_keeps_text_as_text(command, tmp_path):
    spec = f"-- </pre><img src=x>\nvalues v =\n  {HOSTILE};\n  idle = 1"
    command("eval", "a.vdmsl", "-e", "v", "--html", "out.html", a=spec)
    page = Page((tmp_path / "out.html").read_text("utf-8"))
    assert not {"script", "img", "link"} & {tag for tag, _ in page.tags}
    assert [found["id"] for _, found in page.tags if "guilty" in found.get("class", "") and "id" in found] == ["s0-3"]
    assert {found["href"][1:] for _, found in page.tags if "href" in found} <= {
        found.get("id") for _, found in page.tags
    }
    assert "</pre><img src=x>" in page.text


def test_tables_for_notebooks_keep_text_as_text():
    for shown in SPEC.evaluate(HOSTILE), SPEC.compare(HOSTILE):
        page = Page(shown._repr_html_())
        assert {tag for tag, _ in page.tags} == {"p", "table", "tr", "th", "td"}
        assert "<script>" in page.text
