"""Sphinx's settings. Nothing here needs the network."""

import re

from sphinx.util.logging import getLogger

import spatialstein as ss

project = "spatialstein"
release = ss.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
smartquotes_action = "D"  # dashes only: quotes here are those of Python's strings

html_theme = "furo"
html_title = f"spatialstein {release}"
html_show_copyright = False
html_static_path = ["_static"]
html_css_files = ["manual.css"]

default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_inherit_docstrings = False
napoleon_google_docstring = False
napoleon_attr_annotations = False
napoleon_use_param = False
napoleon_use_rtype = False
add_module_names = False
toc_object_entries_show_parents = "hide"


def as_written(app, what, name, obj, options, lines):
    """Keep |W| a formula, and the words before a field's first colon out of its type."""
    for number, line in enumerate(lines):
        if line.startswith(">>>"):
            break
        lines[number] = re.sub(r"`[^`]*`|\|", lambda m: r"\|" if m[0] == "|" else m[0], line)
    if what in ("attribute", "property") and lines:
        lines[0] = f": {lines[0]}"


def check_reference(app, env):
    documented = env.get_domain("py").objects
    for module in ss, ss.datasets, ss.dpp, ss.hulls, ss.stein:
        for name in module.__all__:
            if f"{module.__name__}.{name}" not in documented:
                getLogger(__name__).warning(f"The reference lacks {module.__name__}.{name}.")


def setup(app):
    app.connect("autodoc-process-docstring", as_written, priority=100)  # before Napoleon
    app.connect("env-check-consistency", check_reference)
