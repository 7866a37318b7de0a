import logging

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml

import maxsum

project = "maxsum"
author = "The maxsum developers"
copyright = "2026, the maxsum developers"
release = maxsum.__version__

extensions = [
    "matplotlib.sphinxext.plot_directive",
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.doctest",
    "sphinx_click",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build", "examples"]
templates_path = ["_templates"]
default_role = "py:obj"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 2

autodoc_typehints = "none"
numpydoc_show_class_members = False
doctest_test_doctest_blocks = ""  # pytest runs the docstrings' examples
sphinx_gallery_conf = {
    "examples_dirs": "examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py",
    "within_subsection_order": "FileNameSortKey",
    "download_all_examples": False,
    "min_reported_time": float("inf"),
    "write_computation_times": False,
}

plot_formats = [("png", 130)]
plot_html_show_source_link = plot_html_show_formats = False

html_theme = "furo"
html_title = "maxsum"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_math_renderer = "mathml"


def write_mathml(translator, node):
    """Browsers draw MathML themselves, so the site needs no script from the network."""
    block = isinstance(node, nodes.math_block)
    translator.body.append(tex2mathml(node.astext(), as_block=block))
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))


# An extension turns on the root logger, which would print the log of every solve.
logging.getLogger("maxsum").setLevel(logging.WARNING)
