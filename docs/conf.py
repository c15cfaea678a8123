"""Sphinx's settings for the manual. `make docs` builds it."""

import importlib.metadata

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
autodoc_default_options = {"members": True, "show-inheritance": True}
autodoc_member_order = "bysource"
napoleon_use_ivar = True
