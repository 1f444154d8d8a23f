"""Sphinx configuration."""

import os

from sphinx_astropy.conf.v2 import *  # noqa: F403
from sphinx_astropy.conf.v2 import extensions, intersphinx_mapping

import tsccomets

project = "tsccomets"
author = "The tsccomets developers"
copyright = f"2026, {author}"
version = release = tsccomets.__version__

extensions = [*extensions, "matplotlib.sphinxext.plot_directive", "sphinxarg.ext"]
exclude_patterns = ["_build"]
html_title = f"tsccomets {release}"

automodsumm_inherited_members = True
automodapi_inheritance_diagram = False
plot_formats = [("png", 90)]
plot_include_source = True
plot_html_show_formats = False
plot_html_show_source_link = False

# Links into other projects' manuals need the network, so they are made only on request.
if not os.environ.get("TSCCOMETS_DOCS_ONLINE"):
    intersphinx_mapping.clear()
