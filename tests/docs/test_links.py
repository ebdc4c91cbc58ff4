"""Every link in the manual, and every mention of one of its pages elsewhere, leads somewhere."""

import re
from functools import cache

import pytest

from tests.support.programs import ROOT

PAGES = sorted([*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md")])
FOLDERS = ("benchmarks", "bridge", "configs", "docs", "fuzz", "outputs", "protocols", "vm")


@cache
def prose(page):
    return re.sub(r"^ *```.*?^ *```", "", page.read_text(), flags=re.M | re.S)


def anchors(page):
    """The names that GitHub gives to a page's headings."""
    return {
        re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in re.findall(r"(?m)^#+ (.*)", prose(page))
    }


def links(page):
    for target in re.findall(r"\]\(([^)]+)\)|<img src=\"([^\"]+)\"", prose(page)):
        path, _, anchor = "".join(target).partition("#")
        if "://" not in path:
            yield (page.parent / path).resolve() if path else page, anchor


def resolves(path, anchor):
    return path.exists() and (not anchor or anchor in anchors(path))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_each_link_leads_to_a_file_and_a_heading(page):
    assert [f"{path}#{anchor}" for path, anchor in links(page) if not resolves(path, anchor)] == []


def test_each_page_and_picture_is_linked_from_another():
    linked = {path for page in PAGES for path, _ in links(page) if path != page}
    files = {path for path in (ROOT / "docs").rglob("*") if path.suffix in (".md", ".png", ".svg")}
    assert sorted(files - linked) == []


def test_each_page_that_the_source_names_exists():
    files = [path for name in FOLDERS for path in (ROOT / name).rglob("*") if path.suffix in (".py", ".js", ".toml")]
    mentions = {each for path in files for each in re.findall(r"(docs/[\w/-]+\.md)(?:#([\w-]+))?", path.read_text())}
    assert mentions
    assert sorted(path for path, anchor in mentions if not resolves(ROOT / path, anchor)) == []


@pytest.mark.parametrize("page", sorted((ROOT / "docs/contributing").glob("*.md")), ids=lambda page: page.name)
def test_each_source_file_that_contributors_are_sent_to_exists(page):
    paths = re.findall(r"`(?!build/)(\w[\w/]*(?:/|\.py|\.c|\.js))`", prose(page))
    assert [
        path for path in paths if not (ROOT / path).exists() and not (ROOT / "bridge/pixelspan" / path).exists()
    ] == []
