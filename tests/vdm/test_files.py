"""One specification, saved in every way, gives the same outcomes and its own line numbers."""

import zipfile
from xml.sax.saxutils import escape

import pytest

import loosely
from loosely.vdm import limits

LINES = [
    "functions",
    "\tgröße: nat -> seq of char  -- naïve",
    '\tgröße(n) == let x in set {0, 1} in if x < n then "é" else',
    '\t\t[hd ""];',
]
SPEC = "\n".join(LINES) + "\n"
FAILING_LINE = 4


def archive(path, part, xml):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr(part, xml)


def docx(path, lines):
    def paragraph(line):
        runs = "<w:tab/>".join(
            f"<w:t>{escape(text[:3])}</w:t><w:t>{escape(text[3:])}</w:t>" for text in line.split("\t")
        )
        return f"<w:p><w:pPr><w:tabs><w:tab/></w:tabs></w:pPr><w:r>{runs}</w:r><w:del><w:t>gone</w:t></w:del></w:p>"

    archive(path, "word/document.xml", f'<w:document xmlns:w="w">{"".join(map(paragraph, lines))}</w:document>')


def odt(path, lines):
    texts = (escape(line).replace("\t", "<text:tab/>").replace("  ", '<text:s text:c="2"/>') for line in lines)
    archive(path, "content.xml", f'<d xmlns:text="t">{"".join(f"<text:p>{text}</text:p>" for text in texts)}</d>')


def assert_reads(path, lines_before=0, **options):
    result = loosely.load(path, **options).evaluate("größe(1)")
    assert result.values == ("é",)
    (failure,) = result.failures
    assert (failure.location.line, failure.location.column) == (FAILING_LINE + lines_before, 4)
    assert "[hd " in failure.location.excerpt()


@pytest.mark.parametrize(
    ("name", "before", "after"),
    [
        ("a.vdmsl", "", ""),
        ("a.anything", "", ""),
        ("a.tex", "", ""),
        (
            "a.tex",
            "Prose, with values.\n% \\begin{vdm_al}\n\\verb|\\begin{vdm_al}|\n\\begin{vdm_al}\n",
            "\\end{vdm_al} More.",
        ),
        ("a.md", "# Title\n```python\nvalues = 1\n```\n```vdm\n", "```\nMore."),
        ("a.vdmsl", "/* Example:\n```vdm\nvalues größe = 2\n```\n*/\n", "-- put it in \\begin{vdm_al} later"),
        (
            "a.md",
            "<!--\n```vdm\nrubbish\n```\n-->\n"
            "- ```vdm\n  values a = 1\n  ```\n> ```vdm\n> values b = a\n> ```\n\n```vdm\n",
            "```",
        ),
        ("a.tex", 'The "spec": \\begin{vdm_al}\n', "\\end{vdm_al}"),
        ("a.md", "Prose\n~~~ VDMSL\n", "~~~"),
        ("a.md", "Prose\n<!-- vdm -->\n```\n", "```\n<!-- vdm -->\nMore."),
        ("a.adoc", "= Title\n// {vdm}\n----\n", "----\n// {vdm}\nMore."),
        ("a.txt", "Prose\n%%VDM%%\n", "%%VDM%%\nMore."),
        ("a.vdmsl", "#ifdef OTHER\nrubbish\n#else\n#ifdef VDM_SL\n", "#endif\n#endif\n"),
        ("a.vdmsl", "-- LaTeX would need \\begin{vdm_al} here\n", ""),
    ],
)
def test_markup(tmp_path, name, before, after):
    (tmp_path / name).write_text(before + SPEC + after, "utf-8")
    assert_reads(tmp_path / name, before.count("\n"))
    assert_reads(tmp_path, before.count("\n"))


@pytest.mark.parametrize("write", [docx, odt])
@pytest.mark.parametrize("curled", [False, True])
def test_word_processors(tmp_path, write, curled):
    lines = [line.replace('"é"', "“é”") if curled else line for line in LINES]
    write(path := tmp_path / f"a.{write.__name__}", ["Prose", "%%VDM%%", *lines, "%%VDM%%", "More."])
    assert_reads(path, 2)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    (path := tmp_path / "a.vdmsl").write_bytes(
        SPEC.replace("\n", line_end).replace(" == ", "\xa0==\xa0").encode(encoding)
    )
    assert_reads(path)


def test_legacy_bytes_do_no_harm_in_a_comment_and_elsewhere_name_the_option(tmp_path):
    (path := tmp_path / "a.vdmsl").write_bytes(b"-- caf\xe9\n" + SPEC.encode())
    assert_reads(path, 1)
    path.write_bytes(SPEC.encode("cp1252"))
    with pytest.raises(loosely.SpecError, match=r"a\.vdmsl:2:4: .*--encoding"):
        loosely.load(path)
    assert_reads(path, encoding="cp1252")


def test_a_folder_is_read_recursively_and_what_is_no_specification_is_passed_over(tmp_path):
    for folder in "model", ".git", "generated":
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "a.vdmsl").write_text(SPEC, "utf-8")
    (tmp_path / "a.vdmsl.bak").write_text(SPEC, "utf-8")
    (tmp_path / "README.md").write_text("values of this project\n")
    (tmp_path / "notes.txt").write_text("types and functions are described elsewhere.\n")
    (tmp_path / "USAGE.md").write_text("Try:\n```vdm\ngröße(1)\n```\n", "utf-8")
    (tmp_path / "todo.txt").write_text("module list\n\n\nis still to be written\n")
    (tmp_path / "logo.png").write_bytes(b"\x89PNG\0\0\0")
    docx(tmp_path / "report.docx", ["No specification here."])
    (tmp_path / "loop").symlink_to(tmp_path)
    assert_reads(tmp_path)


@pytest.mark.parametrize(
    ("name", "write", "words"),
    [
        ("a.vdmsl", lambda path: None, "no such file"),
        ("a.vdmsl", lambda path: path.write_bytes(bytes(range(256))), "binary file"),
        ("a.docx", lambda path: path.write_bytes(b"PK\x03\x04 cut short"), "damaged"),
        ("a.docx", lambda path: archive(path, "word/document.xml", "<a><b></a>"), "damaged"),
        (
            "a.docx",
            lambda path: archive(path, "word/document.xml", '<!DOCTYPE a [<!ENTITY e SYSTEM "b.txt">]><a>&e;</a>'),
            "entities",
        ),
        ("a.odt", lambda path: archive(path, "content.xml", "<a>" + " " * 20_000 + "</a>"), "unpacks to more"),
        ("a.odt", lambda path: archive(path, "content.xml", '<a><s text:c="999999999999"/></a>'), "characters"),
        ("a.md", lambda path: path.write_text("# Only prose"), "holds no VDM-SL"),
        ("a.vdmsl", lambda path: path.write_text("-" * 20_000), "larger than"),
        ("a.vdmsl", lambda path: path.write_text("#ifdef A\n"), "no `#endif`"),
        ("a.vdmpp", lambda path: path.write_text("-- A class\nclass A\nend A"), "VDM++"),
        ("empty", lambda path: path.mkdir(), "no VDM-SL in this folder"),
    ],
)
def test_a_bad_file_gets_a_message_and_status_2(command, tmp_path, monkeypatch, name, write, words):
    monkeypatch.setattr(limits, "FILE_BYTES", 10_000)
    monkeypatch.setattr(limits, "ARCHIVE_BYTES", 10_000)
    write(tmp_path / name)
    status, out, err = command("check", name)
    assert (status, out) == (2, "")
    assert err.startswith(name)
    assert words in err


def word(text, extra="", properties=""):
    return f"<w:p>{properties}<w:r><w:t>{text}</w:t>{extra}</w:r></w:p>"


def word_box(*lines):
    box = f"<w:txbxContent>{''.join(map(word, lines))}</w:txbxContent>"
    return f"<mc:Choice><w:drawing>{box}</w:drawing></mc:Choice><mc:Fallback><w:pict>{box}</w:pict></mc:Fallback>"


def marked_docx(path, body, part="word/document.xml"):
    archive(path, part, f"<w:document>{word('%%VDM%%')}{body}{word('%%VDM%%')}</w:document>")


@pytest.mark.parametrize("target", ["word/main 2.xml", "/word/main%202.xml", "./Word/Main 2.xml"])
def test_a_docx_names_its_main_part(tmp_path, target):
    marked_docx(path := tmp_path / "a.docx", word("values x = 12"), "word/main 2.xml")
    with zipfile.ZipFile(path, "a") as file:
        file.writestr("word/document.xml", "<stale/>")
        relations = (
            f'<Relationship Type="a/thumbnail" Target="b"/><Relationship Type="a/officeDocument" Target="{target}"/>'
        )
        file.writestr("_rels/.rels", f"<Relationships>{relations}</Relationships>")
    assert loosely.load(path).evaluate("x").values == (12,)


@pytest.mark.parametrize(
    "body",
    [
        word("values x = 1", properties="<w:pPr><w:rPr><w:del/></w:rPr></w:pPr>") + word("2"),
        word("values x = 1", properties="<w:pPr><w:rPr><w:moveFrom/></w:rPr></w:pPr>") + word("2"),
        word("values -- a", properties="<w:pPr><w:rPr><w:ins/></w:rPr></w:pPr>") + word("x = 12"),
        word("values x = 12") + f"<w:tr><w:trPr><w:del/></w:trPr><w:tc>{word('+ 1')}</w:tc></w:tr>",
        word("values x = 12") + f"<w:tr><w:tc><w:tcPr><w:cellDel/></w:tcPr>{word('+ 1')}</w:tc></w:tr>",
        word("values x = 12") + f"<w:sdt><w:sdtPr><w:showingPlcHdr/></w:sdtPr>{word('Type here')}</w:sdt>",
        word("values x = 1", "<w:ruby><w:rt><w:t>3</w:t></w:rt><w:rubyBase><w:t>2</w:t></w:rubyBase></w:ruby>"),
        word("values x = 1", word_box("A remark") + "<w:t>2</w:t>"),
        word("", word_box("values", "x = 12")),
        word("%%VDM%%") + word("Prose", word_box("%%VDM%%", "values x = 12", "%%VDM%%")) + word("%%VDM%%"),
    ],
)
def test_a_docx_is_its_running_text_with_changes_accepted(tmp_path, body):
    marked_docx(path := tmp_path / "a.docx", body)
    assert loosely.load(path).evaluate("x").values == (12,)


RAISED = '<w:rPr><w:vertAlign w:val="superscript"/></w:rPr>'


@pytest.mark.parametrize(
    "content",
    [
        "<m:sSup><m:t>3</m:t><m:t>2</m:t></m:sSup>",
        '<w:sym w:char="F02D"/><w:t>1</w:t>',
        f"</w:r><w:r>{RAISED}<w:t>2</w:t>",
        '<w:object><o:OLEObject ProgID="Equation.3"/></w:object><w:t>1</w:t>',
    ],
)
def test_what_plain_text_cannot_show_is_refused_in_a_specification(tmp_path, content):
    marked_docx(path := tmp_path / "a.docx", word("values x = ", content))
    with pytest.raises(loosely.SpecError, match=r"a\.docx:2:12: .*write it as plain text"):
        loosely.load(path)


def test_a_superscript_ends_with_its_run_and_does_no_harm_in_a_comment(tmp_path):
    body = word("values -- m", f"</w:r><w:r>{RAISED}<w:t>2</w:t>") + word("x = 12")
    marked_docx(path := tmp_path / "a.docx", body)
    assert loosely.load(path).evaluate("x").values == (12,)


@pytest.mark.parametrize(
    ("content", "value"),
    [
        ('<text:span text:style-name="super">2</text:span>', None),
        ('<text:span text:style-name="33%">2</text:span>', None),
        ('<text:span text:style-name="0%">2</text:span>', 102),
        ('<text:span text:style-name="super"/>2', 102),
        ('<draw:frame><draw:object xlink:href="./Object 1"/><draw:image/></draw:frame>', None),
        ("<draw:frame><draw:object><math><mn>2</mn></math></draw:object></draw:frame>", None),
        ('<draw:frame><draw:object xlink:href="./Object 2"/><draw:image/></draw:frame>', 10),
    ],
)
def test_an_exponent_or_a_formula_in_an_odt_is_refused(tmp_path, content, value):
    styles = "".join(
        f'<style:style style:name="{one}"><style:text-properties style:text-position="{one} 58%"/></style:style>'
        for one in ("super", "33%", "0%")
    )
    lines = "".join(f"<text:p>{line}</text:p>" for line in ("%%VDM%%", f"values x = 10{content}", "%%VDM%%"))
    archive(path := tmp_path / "a.odt", "content.xml", f"<d>{styles}{lines}</d>")
    with zipfile.ZipFile(path, "a") as file:
        file.writestr("Object 1/content.xml", '<?xml version="1.0"?><math><mn>2</mn></math>')
        file.writestr("Object 2/content.xml", "<office:document-content><office:chart/></office:document-content>")
    if value:
        assert loosely.load(path).evaluate("x").values == (value,)
    else:
        with pytest.raises(loosely.SpecError, match=r"a\.odt:2:14: .*write it as plain text"):
            loosely.load(path)


@pytest.mark.parametrize("space", ["\xa0", "\u3000", "\u200b"], ids=ascii)
def test_a_mark_may_have_any_spaces_round_it(tmp_path, space):
    mark = f"{space}%%VDM%%{space}"
    docx(path := tmp_path / "a.docx", ["%%VDM%%", "values x = 1", "%%VDM%%", "Prose", mark, "+ 1", mark])
    assert loosely.load(path).evaluate("x").values == (2,)


@pytest.mark.parametrize(
    ("line", "meant"),
    [
        ("values x = 2 \u2013 1", "`-` or `--`"),
        ("functions f: nat \u2192 nat", "`->`"),
        ("values x = \u201ea b\u201c", '`"`'),
    ],
)
def test_what_a_word_processor_has_replaced_is_named(tmp_path, line, meant):
    docx(path := tmp_path / "a.docx", ["%%VDM%%", line, "%%VDM%%"])
    with pytest.raises(loosely.SpecError, match=f"did you mean {meant} for"):
        loosely.load(path)


@pytest.mark.parametrize(
    "aside",
    [
        "<draw:frame><draw:image><text:p/></draw:image><svg:title>3</svg:title><svg:desc>4</svg:desc></draw:frame>",
        "<draw:frame><draw:image><office:binary-data>AAAA</office:binary-data></draw:image></draw:frame>",
        "<draw:frame><draw:text-box><text:p><draw:image/>Figure 1</text:p></draw:text-box></draw:frame>",
        "<office:annotation><dc:creator>Reader</dc:creator><text:p>Why?</text:p></office:annotation>",
        "<text:note><text:note-citation>3</text:note-citation><text:p>Because.</text:p></text:note>",
        "<text:ruby-text>3</text:ruby-text>",
        "<text:number>1.</text:number>",
        "\xad",
    ],
)
def test_an_odt_is_its_running_text(tmp_path, aside):
    lines = ["%%VDM%%", aside, f"values x = 1{aside}2; y = 1 / (x - 12)", "%%VDM%%"]
    archive(
        path := tmp_path / "a.odt", "content.xml", f"<d>{''.join(f'<text:p>{line}</text:p>' for line in lines)}</d>"
    )
    spec = loosely.load(path)
    assert spec.evaluate("x").values == (12,)
    assert [failure.location.line for failure in spec.evaluate("y").failures] == [3]


DEFINITIONS = "values k = 1;\nfunctions\nf: nat -> nat\nf(n) == let j = 1 in n + j;\ntraces A: f(1); B: f(2)\n"
MODULE = f"module M exports all definitions\n{DEFINITIONS}end M\n"


def folder_with(tmp_path, spec, *blocks):
    (tmp_path / "spec.vdmsl").write_text(spec)
    (tmp_path / "README.md").write_text("".join(f"Prose\n```vdm\n{block}\n```\n" for block in blocks))
    return tmp_path


@pytest.mark.parametrize(
    ("spec", "blocks"),
    [
        (MODULE, [MODULE]),
        (MODULE, ["module M exports all definitions values k = 1 end M"]),
        *[
            (spec, blocks)
            for spec in (DEFINITIONS, MODULE)
            for blocks in (
                [DEFINITIONS],
                ["functions f : nat->nat  -- the next\n  f(n) ==\n let j = 1 in n+j", "values k = 1"],
                ["traces B: f(2)"],
                ["functions\nf: nat -> nat\nf(n) == ..."],
                ["values k = 1;", "f(k) + 1"],
            )
        ],
    ],
)
def test_a_document_that_only_quotes_is_passed_over_with_a_warning(tmp_path, spec, blocks):
    with pytest.warns(UserWarning, match=r"README\.md: passed over") as caught:
        assert loosely.load(folder_with(tmp_path, spec, *blocks)).evaluate("f(k)").values == (2,)
    assert [warning.filename for warning in caught] == [__file__]


def test_the_command_line_notes_a_quotation_in_one_line(command, tmp_path):
    folder_with(tmp_path, MODULE, MODULE)
    status, _, err = command("eval", ".", "-e", "f(k)", "--expect", "2")
    assert (status, err) == (0, "./README.md: passed over, since it only quotes the specification beside it\n")


def test_of_two_documents_that_say_the_same_one_is_read(tmp_path):
    for name in "README.md", "spec.md":
        (tmp_path / name).write_text(f"```vdm\n{MODULE}```")
    with pytest.warns(UserWarning, match=r"README\.md: passed over"):
        assert loosely.load(tmp_path).evaluate("f(k)").values == (2,)


@pytest.mark.filterwarnings("error")
def test_a_document_that_adds_or_changes_something_is_read(tmp_path):
    assert loosely.load(folder_with(tmp_path, DEFINITIONS, "values j = 1")).evaluate("f(j)").values == (2,)
    other = "module N exports all definitions values k = 1 end N"
    assert loosely.load(folder_with(tmp_path, MODULE, other)).evaluate("N`k").values == (1,)
    for block, words in ("values k = 2", "twice"), ("values\nj = 2\ni = 3", "expected"):
        with pytest.raises(loosely.SpecError, match=words):
            loosely.load(folder_with(tmp_path, DEFINITIONS, block))
    with pytest.raises(loosely.SpecError, match="expected"):
        loosely.load(folder_with(tmp_path, "values k = 10", "values k = 1\n..."))
    with pytest.raises(loosely.SpecError, match="twice"):
        loosely.load(folder_with(tmp_path, DEFINITIONS, DEFINITIONS), tmp_path / "README.md")
