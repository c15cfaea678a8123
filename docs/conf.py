"""Sphinx's settings for the manual. `make docs` builds it."""

import importlib.metadata
import re

from docutils import nodes
from sphinx import addnodes

project = "cosim"
release = importlib.metadata.version("cosim-energy")
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_title = "cosim"
html_show_copyright = False
html_copy_source = False
html_show_search_summary = False  # a page that is opened as a file may not fetch the others
html_static_path = ["static"]
html_css_files = ["manual.css"]
myst_heading_anchors = 3
default_role = "code"  # docstrings mark code as Markdown does
smartquotes_action = "D"  # dashes alone, since quotes in docstrings are code
add_module_names = False
toc_object_entries_show_parents = "hide"
python_maximum_signature_line_length = 100
autodoc_default_options = {"members": True, "show-inheritance": True, "no-value": True}
autodoc_default_options["exclude-members"] = "model_config"  # pydantic's own
autodoc_member_order = "bysource"
napoleon_numpy_docstring = False
napoleon_use_ivar = True


_ARRAY = re.compile(r"[~\w.]*ndarray\[tuple\[[~\w.]*Any, \.\.\.\], [~\w.]*dtype\[[~\w.]*?(\w+)\]\]")
_ALIASES = {"float64": "Array", "int64": "Integers", "bool": "Mask"}


def name_arrays(text):
    """Call arrays as the source does, since NumPy's own names for them fill a line each."""
    return text and _ARRAY.sub(lambda found: _ALIASES.get(found[1], "numpy.ndarray"), text)


def tidy_signature(app, what, name, thing, options, arguments, result):
    arguments = arguments and arguments.replace("<factory>", "...")  # which Sphinx cannot parse
    return name_arrays(arguments), name_arrays(result)


def keep_first_line(app, what, name, thing, options, lines):
    """Napoleon would take what precedes a colon for a type, so give it an empty one."""
    if lines and what in ("attribute", "data", "property"):
        lines[0] = f": {lines[0]}"
    for place, line in enumerate(lines[:-1]):
        if line in ("Returns:", "Yields:"):
            lines[place + 1] = f"    : {lines[place + 1].lstrip()}"


def tidy_docstring(app, what, name, thing, options, lines):
    lines[:] = map(name_arrays, lines)


def tidy_page(app, page):
    """Do the same for attributes, and drop the long definitions of types such as `InputPath`."""
    for part in page.findall(addnodes.desc_annotation):
        if _ARRAY.search(part.astext()):
            part[:] = [nodes.Text(name_arrays(part.astext()))]
    for part in list(page.findall(nodes.paragraph)):
        if part.astext().startswith("alias of "):
            part.parent.remove(part)


def setup(app):
    app.connect("doctree-read", tidy_page)
    app.connect("autodoc-process-signature", tidy_signature)
    app.connect("autodoc-process-docstring", keep_first_line, priority=100)  # before Napoleon
    app.connect("autodoc-process-docstring", tidy_docstring)
