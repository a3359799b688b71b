"""How Sphinx makes a site of these pages: see `make docs`."""

import importlib
import sys
from pathlib import Path
from typing import Any
from unittest.mock import MagicMock

# The reference is read from the checkout. It needs neither the compiled core nor the frameworks.
sys.path.insert(0, str(Path(__file__).parents[1] / "python"))
# Sphinx's own mocks would not do, since an annotation such as `_core.Datum | None` fails on them.
sys.modules["steklov._core"] = MagicMock()
importlib.import_module("steklov")  # first, or SciPy would take the next mocks for the real thing
for name in ("jax", "jax.core", "jax.extend.core", "jax.interpreters", "jax.numpy"):
    sys.modules[name] = MagicMock()

project = html_title = "steklov"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_enable_extensions = ["html_image"]
myst_heading_anchors = 3  # so that a link to a heading works here as in the repository

# In a docstring `name` is code, and a link if the reference has that name.
default_role = "py:obj"
add_module_names = False
autoclass_content = "both"
autodoc_default_options = {"members": True, "special-members": "__call__"}
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # aliases such as Datum would be spelled out over several lines
napoleon_custom_sections = [("Options", "params_style")]
napoleon_use_param = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_static_path = ["_static"]
html_css_files = ["steklov.css"]
html_copy_source = html_show_copyright = html_use_index = html_domain_indices = False
# A picture with a width would otherwise link to itself, and a thumbnail not to its page.
html_scaled_image_link = False


def keep_first_line(app: Any, what: str, name: str, obj: Any, opts: Any, lines: list[str]) -> None:
    """Napoleon takes what is before a colon there for an attribute's type. Give it a comment."""
    if what in ("attribute", "data", "property") and lines:
        lines[:0] = ["..", ""]


def setup(app: Any) -> None:
    app.connect("autodoc-process-docstring", keep_first_line, priority=0)
