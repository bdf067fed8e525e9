"""Sphinx settings. ``make docs`` builds the manual."""

import os

import sbps_sionna

os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")

project, release = "sbps_sionna", sbps_sionna.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_show_copyright = "furo", False
myst_heading_anchors = 2
autodoc_typehints, autodoc_member_order = "description", "bysource"
autodoc_typehints_description_target = "documented_params"
python_use_unqualified_type_names = True
autodoc_inherit_docstrings = False
