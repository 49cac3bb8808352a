"""Generate the reference from the code, and link the names in other pages to it.

Each public module gets a page from the docstrings of its `__all__`, and each subcommand
one from its parser.
"""

import argparse
import functools
import importlib
import inspect
import pkgutil
import re
from pathlib import Path

from docutils import nodes
from manual_pages import DOCS, GENERATED, README, write_pages, written_pages
from sphinx import addnodes
from sphinx.pycode import ModuleAnalyzer

import pycbc_phenomnonspin as package
from pycbc_phenomnonspin.cli import PROGRAM, SUBCOMMANDS


@functools.cache
def public_modules():
    """The package and those of its modules that have names in `__all__`."""
    names = [one.name for one in pkgutil.iter_modules(package.__path__)]
    modules = [
        importlib.import_module(f"{package.__name__}.{name}")
        for name in names
        if not name.startswith("_")
    ]
    return [package, *(module for module in modules if vars(module).get("__all__"))]


def constant_docstring(module, name):
    """The string under a constant's assignment, in whichever file of `module` it is."""
    for path in Path(module.__file__).parent.rglob("*.py"):
        if re.search(rf"^{name}\b", path.read_text("utf-8"), re.M):
            found = ModuleAnalyzer.for_file(str(path), path.stem).find_attr_docs()
            if ("", name) in found:
                return found["", name]
    return []


def entry(module, name):
    """The reStructuredText that describes one public name."""
    value = getattr(module, name)
    if module is package and name in package.errors.__all__:
        return f"`~{package.errors.__name__}.{name}` can also be imported from here."
    if inspect.isclass(value):
        if issubclass(value, Exception):
            return f".. autoexception:: {name}\n   :show-inheritance:"
        return f".. autoclass:: {name}\n   :members:"
    if callable(value):
        return f".. autofunction:: {name}"
    text = "\n   ".join(constant_docstring(module, name))
    return f".. py:data:: {name}\n   :value: {value!r}\n\n   {text}"


def summary(module):
    """The first paragraph of a docstring; the rest is for maintainers."""
    return " ".join(inspect.getdoc(module).split("\n\n")[0].split())


def module_page(module):
    """A module's page: a table of its functions and classes, and then each in full."""
    names = sorted(
        module.__all__, key=lambda n: not inspect.isfunction(vars(module)[n])
    )
    title = module.__name__.rpartition(".")[2]
    parts = [
        f"{title}\n{'=' * len(title)}",
        f".. py:module:: {module.__name__}",
        summary(module),
    ]
    if module is not package:
        parts.append(f"Import these names from ``{module.__name__}``.")
    listed = [name for name in names if callable(getattr(module, name))]
    if len(listed) > 2:
        rows = "\n   ".join(listed)
        parts.append(f".. autosummary::\n   :signatures: none\n\n   {rows}")
    return "\n\n".join([*parts, *(entry(module, name) for name in names)]) + "\n"


def markdown(text):
    """Plain text as Markdown, with the names of options set as code."""
    parts = re.split(r"((?<![\w-])--[a-z][\w-]*|`[^`]+`)", " ".join(text.split()))
    parts[::2] = [re.sub(r"([\\*_$<\[\]])", r"\\\1", part) for part in parts[::2]]
    parts[1::2] = [f"`{part.strip('`')}`" for part in parts[1::2]]
    return "".join(parts)


def command_page(name):
    """A subcommand's page, with all that its `--help` says."""
    module = importlib.import_module(f"{package.__name__}.cli.{name}")
    layout = functools.partial(argparse.HelpFormatter, width=80)
    parser = argparse.ArgumentParser(f"{PROGRAM} {name}", formatter_class=layout)
    module.add_arguments(parser)
    formatter = layout(parser.prog)
    parts = [f"# {name}", *map(markdown, module.__doc__.split("\n\n"))]

    required = [
        formatter._format_action_invocation(action)
        for action in parser._actions
        if action.required
    ]
    parts.append(f"```text\n{' '.join([parser.prog, *required])} [OPTIONS]\n```")
    examples = [
        f"[](/{page.relative_to(DOCS).as_posix()})"
        for page in written_pages()
        if page != README
        and re.search(rf"{parser.prog} (?!--help)", page.read_text("utf-8"))
    ]
    if examples:
        parts.append(f"These pages have examples: {'; '.join(examples)}.")

    for group in parser._action_groups:
        actions = [a for a in group._group_actions if a.help != argparse.SUPPRESS]
        if actions:
            parts.append(f"## {markdown(group.title[0].upper() + group.title[1:])}")
            parts.append(markdown(group.description or ""))
        for action in actions:
            meaning = markdown(formatter._expand_help(action)) if action.help else ""
            term = f"`{formatter._format_action_invocation(action)}`"
            parts.append(f"{term}{' (required)' * action.required}\n: {meaning}")
    return "\n\n".join([*parts, markdown(parser.epilog or "")])


def write_reference(app):
    """Write the generated pages, where the toctrees look for them."""
    modules = {f"{one.__name__}.rst": module_page(one) for one in public_modules()}
    write_pages(GENERATED / "python", modules)
    commands = {f"{name}.md": command_page(name) for name in SUBCOMMANDS}
    write_pages(GENERATED / "commands", commands)


def add_contents(app, name, source):
    """End the two opening pages of the reference with a table of their pages."""
    if name == "commands":
        heading = "Subcommand"
        rows = {f"commands/{n}.md": markdown(text) for n, text in SUBCOMMANDS.items()}
    elif name == "python":
        heading = "Module"
        rows = {f"python/{one.__name__}.rst": summary(one) for one in public_modules()}
    else:
        return
    lines = [f"| {heading} | Purpose |", "|---|---|"]
    for page, text in rows.items():
        lines.append(f"| [](generated/{page}) | {text[0].upper()}{text[1:]} |")
    lines += ["", "```{toctree}", ":hidden:", *(f"generated/{p}" for p in rows), "```"]
    source[0] += "\n" + "\n".join(lines) + "\n"


@functools.cache
def link_targets():
    """The full name of each public name, by the ways in which a page may write it."""
    targets = {}
    for module in public_modules()[1:]:
        short = module.__name__.rpartition(".")[2]
        for name in module.__all__:
            full = f"{module.__name__}.{name}"
            targets |= dict.fromkeys([name, f"{short}.{name}", full], full)
            if inspect.isclass(value := getattr(module, name)):
                targets |= {f"{name}.{one}": f"{full}.{one}" for one in vars(value)}
    # A bare `calibrate` is the subcommand.
    return {text: full for text, full in targets.items() if text not in SUBCOMMANDS}


def link_names(app, document):
    """Turn each public name that a Markdown page sets as code into a link."""
    # In a file's format, a name such as `fitting_factor` is that of a column.
    if app.env.docname.startswith(("generated/", "file-formats")):
        return
    for node in list(document.findall(nodes.literal)):
        target = link_targets().get(node.astext())
        if target and isinstance(node.parent, nodes.paragraph):
            link = addnodes.pending_xref(
                "", node.deepcopy(), refdomain="py", reftype="obj", reftarget=target
            )
            node.replace_self(link)


def link_other_modules(app, environment, node, content):
    """Resolve a docstring's `noise.noise_curve` or `Hybrid`, from another module."""
    name = node["reftarget"]
    # A plain word, such as `match`, may be a parameter.
    if (
        node.get("refdomain") == "py"
        and name in link_targets()
        and re.search("[._A-Z]", name)
    ):
        return environment.domains["py"].resolve_xref(
            environment,
            node["refdoc"],
            app.builder,
            "obj",
            link_targets()[name],
            node,
            content,
        )
    return None


def link_types(app, what, name, value, options, lines):
    """Link our classes in the types that Napoleon has set in italics."""
    classes = {
        n: full for n, full in link_targets().items() if re.match("[A-Z]\\w+$", n)
    }

    def convert(italics):
        parts = re.split(rf"\b({'|'.join(classes)})\b", italics[1])
        parts[1::2] = [f":py:class:`~{classes[part]}`" for part in parts[1::2]]
        return "".join(parts) if len(parts) > 1 else italics[0]

    for row, line in enumerate(lines):
        if not line.lstrip().startswith((">>>", "...")):
            line = re.sub(r"(?<![*\w])\*([^*\s][^*]*)\*(?=\)| --|$)", convert, line)
            lines[row] = line.replace(" -- ", " \N{EN DASH} ")


def skip_tuple_fields(app, what, name, value, skip, options):
    """Leave out the fields of a named tuple, which its own docstring describes."""
    return (inspect.getdoc(value) or "").startswith("Alias for field") or None


def setup(app):
    """Connect the hooks."""
    app.connect("builder-inited", write_reference)
    app.connect("source-read", add_contents)
    app.connect("doctree-read", link_names)
    app.connect("missing-reference", link_other_modules)
    app.connect("autodoc-process-docstring", link_types, priority=600)
    app.connect("autodoc-skip-member", skip_tuple_fields)
