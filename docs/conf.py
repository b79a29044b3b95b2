"""The manual as a site: ``sphinx-build docs build/site``. It needs no network."""

import sys
from pathlib import Path

import statsmodels_dag
from statsmodels_dag.kalman import jit

HERE = Path(__file__).parent
sys.path[:0] = [str(HERE / "_ext"), str(HERE.parent / ".ci")]

project = "statsmodels-dag"
release = statsmodels_dag.__version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "sphinx_copybutton",
    "sphinx_gallery.gen_gallery",
    "block_outputs",
    "links",
    "mathml",
    "reference_pages",
]
exclude_patterns = [
    "examples/*",
    "gallery/uses",
    "gallery/index.rst",
    "**/sg_execution_times.rst",
    "sg_*.rst",
]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
default_role = "literal"
smartquotes = False  # options such as "c" are to be copied

add_module_names = False
autodoc_inherit_docstrings = False
autodoc_typehints = "none"
autosummary_generate = False
maximum_signature_line_length = 88
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

jit._announce = lambda: None  # The gallery would show the line about compiling as output.
sphinx_gallery_conf = {
    "examples_dirs": "examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py$",
    "backreferences_dir": "gallery/uses",
    "minigallery_sort_order": "links.place_in_gallery",
    "capture_repr": (),
    "download_all_examples": False,
    "remove_config_comments": True,
    "write_computation_times": False,
}

html_theme = "furo"
html_title = project
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False
copybutton_exclude = ".linenos, .gp, .go"
copybutton_selector = "div:not(.highlight-text, .sphx-glr-script-out) > div.highlight pre"
