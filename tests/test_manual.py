"""The built manual: its reference, its links, and what its tutorials show."""

import codeop
import fcntl
import functools
import importlib
import inspect
import os
import pkgutil
import re
import sys
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

import pycbc_phenomnonspin
from pycbc_phenomnonspin.cli import SUBCOMMANDS

pytestmark = pytest.mark.slow


class Page(HTMLParser):
    """What a browser would find in a file."""

    def __init__(self, path):
        super().__init__()
        self.html = path.read_text("utf-8")
        self.ids, self.links, self.loads, self.words = set(), [], [], []
        self.feed(self.html)
        self.text = "".join(self.words)

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        if tag in ("dt", "dd", "p"):
            self.words.append("\n")
        self.ids.add(attributes.get("id"))
        if address := attributes.get("href") or attributes.get("src"):
            (self.links if tag == "a" else self.loads).append(address)

    def handle_data(self, data):
        self.words.append(data)

    def number(self, label):
        return float(re.search(rf"{re.escape(label)} +(-?\d[\d.]*)", self.text)[1])


read = functools.cache(Page)


@pytest.fixture(scope="session")
def site(execute, repository, tmp_path_factory):
    """The manual that PHENOMNONSPIN_TEST_MANUAL names, or else one built now."""
    if built := os.environ.get("PHENOMNONSPIN_TEST_MANUAL"):
        return Path(built).resolve()
    folder = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        folder = folder.parent  # The workers share one build.
    with (folder / "manual.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "manual").exists():
            docs, unfinished = repository / "docs", folder / "unfinished"
            execute(sys.executable, "-m", "sphinx", "-qEW", docs, unfinished)
            unfinished.rename(folder / "manual")
    return folder / "manual"


def public_names():
    """Each function, class and constant of an `__all__`, with its module's name."""
    root = pycbc_phenomnonspin
    for found in pkgutil.walk_packages(root.__path__, f"{root.__name__}."):
        if "._" not in found.name:
            module = importlib.import_module(found.name)
            for name in getattr(module, "__all__", ()):
                yield found.name, name, getattr(module, name)


def test_every_public_name_has_an_entry(site):
    names = list(public_names())
    assert len(names) > 50
    for module, name, value in names:
        page = read(site / "generated" / "python" / f"{module}.html")
        assert f"{module}.{name}" in page.ids
        if inspect.isclass(value):
            for member, item in vars(value).items():
                is_code = inspect.isfunction(item) or isinstance(item, property)
                if is_code and not member.startswith("_"):
                    assert f"{module}.{name}.{member}" in page.ids
    top = read(site / "generated" / "python" / "pycbc_phenomnonspin.html")
    assert all(name in top.text for name in pycbc_phenomnonspin.__all__)


@pytest.mark.parametrize("name", SUBCOMMANDS)
def test_a_subcommands_page_has_every_word_of_its_help(name, site, cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "10000")
    _, text, _ = cli(name, "--help")
    page = read(site / "generated" / "commands" / f"{name}.html")
    described = text.split("\n\n", 1)[1]  # after the usage
    words, shown = (
        set(re.findall(r"[\w-]+", t.lower())) for t in (described, page.text)
    )
    assert "--help" in words
    assert not words - shown


def test_links_lead_somewhere_and_nothing_loads_from_the_network(site):
    paths = list(site.rglob("*.html"))
    assert len(paths) > 40
    for path in paths:
        page = read(path)
        assert not [address for address in page.loads if urlsplit(address).netloc]
        for address in map(urlsplit, page.links + page.loads):
            if not address.scheme:
                target = path.parent / unquote(address.path) if address.path else path
                target = target.resolve()
                assert target.is_file(), f"{path.name}: {address.path}"
                assert target.is_relative_to(site.resolve())
                if address.fragment:
                    assert unquote(address.fragment) in read(target).ids, path.name
    for style in site.rglob("*.css"):
        assert not re.search(r"url\(['\"]?(https?:)?//", style.read_text("utf-8"))


def test_a_linked_example_is_shown_whole(site, repository):
    (link,) = [one for one in read(site / "pycbc.html").links if "find_gw150914" in one]
    source = (repository / "examples" / "find_gw150914.py").read_text("utf-8")
    assert source in read(site / link).text


def test_mathematics_is_set_in_the_build(site):
    page = read(site / "tutorials" / "waveform.html")
    assert "<mfrac>" in page.html
    assert "\\frac" not in page.text


def test_the_papers_page_names_only_what_exists(site, repository):
    text = (repository / "docs" / "paper.md").read_text("utf-8")
    names = set(re.findall(r"`(\w+\.\w+)`", text))
    files = {name for name in names if name.endswith((".png", ".csv"))}
    assert len(names - files) > 20
    links = read(site / "paper.html").links
    assert not [n for n in names - files if not any(k.endswith(n) for k in links)]


@pytest.mark.parametrize(
    ("name", "plots"),
    [("waveform", 3), ("search", 4), ("design", 1), ("own-approximant", 2)],
)
def test_a_tutorial_draws_its_plots_and_gives_no_warning(name, plots, site):
    page = read(site / "tutorials" / f"{name}.html")
    assert sum("_images/" in address for address in page.loads) == plots
    assert not re.search("PhenomNonSpinWarning|: warning: ", page.text)


def test_the_tutorials_can_be_pasted_at_pythons_prompt(repository):
    """There an indented block ends only at an empty line."""
    text = "".join(p.read_text("utf-8") for p in repository.glob("docs/tutorials/*.md"))
    blocks = re.findall(r"^```python\n(.*?)^```", text, re.M | re.S)
    assert len(blocks) > 10
    for block in blocks:
        typed = []
        for line in block.splitlines():
            typed.append(line)
            if codeop.compile_command("\n".join(typed)):
                typed = []


def test_the_first_tutorial_shows_what_it_says(site):
    number = read(site / "tutorials" / "waveform.html").number
    assert min(number("\nIMRPhenomD"), number("IMRPhenomXAS")) > 0.999
    assert number("Least faithfulness:") < 0.9 < 0.98 < number("Least fitting factor:")
    assert number("1.5 rad:") < 0.95 < 0.99 < number("0.0 rad:")


def test_the_second_tutorial_covers_its_region_and_recovers_the_injection(site):
    number = read(site / "tutorials" / "search.html").number
    assert number("Least fitting factor:") >= 0.97 > number("least fitting factor:")
    assert number("Loudest trigger: SNR") > 12
    assert abs(number("Its delay:")) < 22


def test_the_designed_search_finds_more_for_a_tenth_of_the_cost(site):
    page = read(site / "tutorials" / "design.html")
    assert page.number("Volume over the usual search's:") > 1
    assert page.number("Cost over the usual search's:") < 0.12
    assert page.number("the loudest has an SNR of") < 7
    padding = re.findall(r"segment padding: (\d+) s", page.text)[-1]
    assert f"the {padding} s that were printed" in page.text


def test_the_last_tutorial_fits_a_model_that_serves(site):
    page = read(site / "tutorials" / "own-approximant.html")
    assert page.number("Match with IMRPhenomXAS:") > 0.999
    assert re.search(r"\d+ templates of PhenomNonSpinCustom", page.text)
