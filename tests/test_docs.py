"""Every Python example in the README and the manual runs, and shows what it claims to show."""

import doctest
import pkgutil
import re
import textwrap
from pathlib import Path

import matplotlib
import pytest
import sklearn
from matplotlib import pyplot

import localdep

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
# A block fenced as `py` is only shown: it is for examples that need, say, the reader's cluster.
BLOCK = re.compile(r"^( *)```python\b[^\n]*\n(.*?)^\1```", re.MULTILINE | re.DOTALL)


def python_blocks(page):
    """Yield the number of lines above each block, and its code."""
    text = page.read_text("utf-8")
    for match in BLOCK.finditer(text):
        yield text.count("\n", 0, match.start(2)), textwrap.dedent(match[2])


def run_page(page):
    """Run a page's blocks in one namespace. Those with prompts are checked as doctests."""
    namespace = {"__name__": "__main__"}
    for offset, code in python_blocks(page):
        if not re.search(r"^>>>", code, re.MULTILINE):
            exec(compile("\n" * offset + code, str(page), "exec"), namespace)
            continue
        test = doctest.DocTestParser().get_doctest(code, {}, page.name, str(page), offset)
        test.globs = namespace
        flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
        report = []
        runner = doctest.DocTestRunner(verbose=False, optionflags=flags)
        failed = runner.run(test, out=report.append, clear_globs=False).failed
        assert not failed, "".join(report)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(python_blocks(page))], ids=lambda page: page.name
)
# Examples may end in `plt.show()`, which has no window to open here.
@pytest.mark.filterwarnings("ignore:.*non-interactive.*cannot be shown")
def test_the_examples_of_a_page_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with matplotlib.rc_context(), sklearn.config_context():
        try:
            run_page(page)
        finally:
            pyplot.close("all")


def test_blocks_share_a_namespace_and_wrong_output_fails(tmp_path):
    page = tmp_path / "page.md"
    blocks = "```python\nx = 2\n```\n\n- item\n\n  ```python\n  >>> x + 1\n  {}\n  ```\n"
    page.write_text(blocks.format(3))
    run_page(page)
    page.write_text(blocks.format(4))
    with pytest.raises(AssertionError, match="line 8"):
        run_page(page)


def test_a_block_fenced_as_py_is_not_run(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("```py\nshown = 1\n```\n\n```python\nrun = 2\n```\n")
    assert [code for _, code in python_blocks(page)] == ["run = 2\n"]


def without_code_blocks(page):
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)


def anchors(page):
    """List a page's headings as links spell them, and the objects that it documents."""
    text = without_code_blocks(page)
    headings = (re.sub(r"[^\w\s-]", "", title) for title in re.findall(r"^#+ (.*)", text, re.M))
    return {re.sub(r"[-\s]+", "-", title.strip().lower()) for title in headings} | set(
        re.findall(r"^::: (\S+)", text, re.M)
    )


def links(page):
    """Yield the file and the anchor of each link within the project."""
    prose = re.sub(r"`[^`\n]*`", "", without_code_blocks(page))
    for path, anchor in re.findall(r"\]\((?![a-z]+:)([^)#\s]*)#?([^)\s]*)", prose):
        yield page.parent / path if path else page, anchor


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings_that_exist(page):
    broken = [
        f"{path.name}#{anchor}"
        for path, anchor in links(page)
        if not path.exists() or (anchor and anchor not in anchors(path))
    ]
    assert broken == []


def test_every_page_is_in_the_navigation_and_the_readme():
    pages = {page.name for page in (ROOT / "docs").glob("*.md")}
    assert set(re.findall(r"\S+\.md", (ROOT / "mkdocs.yml").read_text("utf-8"))) == pages
    assert pages - {"index.md", "api.md"} <= {path.name for path, _ in links(ROOT / "README.md")}


def test_every_object_in_the_reference_exists():
    for name in re.findall(r"^::: (\S+)", (ROOT / "docs/api.md").read_text("utf-8"), re.M):
        assert callable(pkgutil.resolve_name(name))


def test_each_formula_of_the_method_links_to_its_function():
    """The paragraph after a formula names the function, whose source the reference shows."""
    text = (ROOT / "docs/method.md").read_text("utf-8")
    formulas = re.findall(r"^```text\n(.*?)^```\n\n(.*?)\n\n", text, re.M | re.S)
    assert len(formulas) == text.count("```text") > 0
    for formula, paragraph in formulas:
        linked = re.findall(r"\[`(\w+)`\]\(api\.md#([\w.]+)\)", paragraph)
        assert linked, formula
        assert all(pkgutil.resolve_name(target).__name__ == name for name, target in linked)


def test_the_reference_covers_every_public_name():
    entries = re.findall(r"^::: .*\.(\w+)$", (ROOT / "docs/api.md").read_text("utf-8"), re.M)
    assert {*localdep.__all__, *localdep.datasets.__all__} <= set(entries)
