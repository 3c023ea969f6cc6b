"""Sphinx's configuration. The examples run as doctests under pytest, and notebooks show their stored output."""

from pathlib import Path

import zastats

project, author, release = "zastats", "The zastats developers", zastats.__version__
copyright = author
extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",
    "numpydoc",
    "myst_nb",
]
exclude_patterns = ["_build", "**/.ipynb_checkpoints"]
default_role = "literal"

add_module_names = False
autodoc_typehints = "none"
autodoc_inherit_docstrings = True
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"
nb_execution_mode = "off"

html_theme = "furo"
html_title = f"zastats {release}"
html_static_path = ["_static"]
html_css_files = ["manual.css"]


def keep_outputs_in_the_build(app):
    """myst-nb would write the notebooks' pictures beside the build folder, among the sources."""
    app.env.mystnb_config = app.env.mystnb_config.copy(output_folder=str(Path(app.doctreedir, "notebooks")))


def setup(app):
    app.connect("builder-inited", keep_outputs_in_the_build, priority=900)
