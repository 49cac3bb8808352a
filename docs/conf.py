"""Sphinx's settings for the manual, which `./run docs` builds."""

import sys
from pathlib import Path

from pycbc_phenomnonspin import __version__

sys.path.insert(0, str(Path(__file__).parent / "_site"))

project = "pycbc_phenomnonspin"
release = __version__
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    # Ours, in _site/.
    "manual_math",
    "manual_pages",
    "manual_reference",
]
exclude_patterns = ["_site"]
smartquotes_action = "q"  # Two hyphens start an option, and must not become a dash.

myst_enable_extensions = ["deflist", "dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 4

nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_show_tb = True
nb_execution_timeout = 600
nb_merge_streams = True

default_role = "py:obj"
add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # The docstrings give the types in words.
autosummary_generate = False
# These keep "mass1, mass2 : float" together, as one entry.
napoleon_use_param = False
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_static_path = ["_site/static"]
html_css_files = ["manual.css"]
html_math_renderer = "mathml"
html_copy_source = False
html_show_copyright = False
