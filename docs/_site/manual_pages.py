"""Adapt the Markdown pages, which are written to be read in the repository.

- The front page is the README.
- A link to a file outside docs/ leads to a generated page that shows the file.
- A tutorial becomes a notebook: its `python` and `sh` blocks run, in one folder.
"""

import logging
import os
import re
import sys
from pathlib import Path

import zmq
from jupyter_client import KernelManager

DOCS = Path(__file__).resolve().parents[1]
ROOT = DOCS.parent
README = ROOT / "README.md"
GENERATED = DOCS / "generated"
LANGUAGES = {".py": "python", ".ini": "ini", ".toml": "toml", ".cff": "yaml"}
# The path of a link or an image, unless it is a web address or only an anchor.
LINK = re.compile(r"(?<=\]\()(?!\w+:)[^)#\s]+")
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```\n", re.M | re.S)
NOTEBOOK_START = """\
---
file_format: mystnb
kernelspec: {name: python3, display_name: Python 3}
---
"""
# A notebook's first cell, which the page does not show.
PREPARATION = """\
%matplotlib inline
import subprocess
import warnings

warnings.filterwarnings("ignore", "Wswiglal-redir-stdio")  # LAL's, in any notebook


def shell(commands):
    done = subprocess.run(
        ["bash", "-euc", commands], stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    )
    print(done.stdout.decode(), end="")
    done.check_returncode()
"""


def write_pages(folder, pages):
    """Make `pages`, a mapping of file names to text, the content of `folder`."""
    folder.mkdir(parents=True, exist_ok=True)
    for path in folder.iterdir():
        if path.name not in pages:
            path.unlink()
    for name, text in pages.items():
        path = folder / name
        if not path.exists() or path.read_text("utf-8") != text:
            path.write_text(text, "utf-8")


def written_pages():
    """The pages that are under version control."""
    return [README, *sorted(DOCS.glob("*.md")), *sorted(DOCS.glob("tutorials/*.md"))]


def place_in_site(target):
    """The file in docs/ that stands for a file of the repository."""
    if target == README:
        return DOCS / "index.md"
    if target.is_relative_to(DOCS) or not target.is_file():
        return target  # Sphinx reports one that is missing.
    name = "-".join(target.relative_to(ROOT).parts).lstrip(".")
    return GENERATED / "files" / f"{name}.md"


def write_file_pages(app):
    """Give each linked file outside docs/ a page."""
    pages = {}
    for page in written_pages():
        for link in LINK.findall(page.read_text("utf-8")):
            target = (page.parent / link).resolve()
            place = place_in_site(target)
            if place.parent == GENERATED / "files":
                name = target.relative_to(ROOT).as_posix()
                pages[place.name] = (
                    f"---\norphan: true\nnosearch: true\n---\n# `{name}`\n\n"
                    f"{{download}}`Download this file </../{name}>`\n\n"
                    f"```{{literalinclude}} /../{name}\n"
                    f":language: {LANGUAGES.get(target.suffix, 'text')}\n```\n"
                )
    write_pages(GENERATED / "files", pages)


def with_site_links(text, written_in, shown_in):
    """Rewrite the links of a page that is in one folder and is shown in another."""

    def replace(link):
        target = place_in_site((written_in / link[0]).resolve())
        return Path(os.path.relpath(target, shown_in)).as_posix()

    return LINK.sub(replace, text)


def as_notebook(text, name):
    """A MyST notebook in which each block of code is followed by its output."""

    def cell(code, tag=""):
        return f"```{{code-cell}} ipython3\n:tags: [{tag}]\n{code}```\n"

    def convert(block):
        language, code = block.groups()
        if language == "python":
            return cell(code)
        # The reader sees the commands as they are typed, and then their output.
        return block[0] + cell(f'shell(r"""\n{code}""")\n', "remove-input")

    title, body = BLOCK.sub(convert, text).split("\n", 1)
    first = cell(PREPARATION, "remove-cell")
    download = f"This page is also a Jupyter notebook: {{nb-download}}`{name}.ipynb`."
    return f"{NOTEBOOK_START}{title}\n\n{first}\n{body}\n{download}\n"


def adapt(app, name, source):
    """Change a page's text before Sphinx parses it."""
    path, text = DOCS / name, source[0]
    if name == "index":
        front = with_site_links(README.read_text("utf-8"), ROOT, DOCS)
        text = f"{front}\n{text[text.index('```{toctree}') :]}"
    elif not path.is_relative_to(GENERATED):
        text = with_site_links(text, path.parent, path.parent)
    source[0] = as_notebook(text, path.name) if path.match("tutorials/*") else text


def setup(app):
    """Connect the hooks, and let the tutorials find this environment's programs."""
    programs = str(Path(sys.executable).parent)
    os.environ["PATH"] = os.pathsep.join([programs, os.environ["PATH"]])
    logging.getLogger("traitlets").setLevel(logging.WARNING)
    # A kernel warns unless its connection is encrypted; MyST-NB has no such setting.
    if hasattr(KernelManager, "transport_encryption") and zmq.has("curve"):
        KernelManager.transport_encryption.default_value = "auto"
    app.connect("builder-inited", write_file_pages)
    app.connect("source-read", adapt)
