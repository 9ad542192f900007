"""`make docs` builds the manual with Sphinx, and fails at a broken link."""

from pygments.lexers.special import TextLexer
from sphinx.highlighting import lexers

import gspso

project, release = "gspso", gspso.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc"]
exclude_patterns = ["examples"]
myst_heading_anchors = 3
default_role = "literal"
autodoc_typehints = "none"
html_theme, html_show_copyright = "furo", False
# A block of what a command prints, which the guide's test checks.
lexers["printed"] = TextLexer()
