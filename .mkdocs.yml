# mkdocs serve -f .mkdocs.yml
site_name: statsmodels-dag
site_description: Exact, fast state space models for time series on several time scales
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]
validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn
markdown_extensions:
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}
extra_javascript:
  - https://cdn.jsdelivr.net/npm/mathjax@3/es5/tex-mml-chtml.js
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            # Types stand in the signatures, and ``*args`` may be left unexplained.
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
nav:
  - Which model: index.md
  - Examples: examples.md
  - Graph models:
      - dag.md
      - time.md
      - choosing.md
      - volatility.md
      - backtest.md
  - Other models:
      - trees.md
      - local_level.md
      - arima.md
      - disaggregation.md
      - irregular.md
      - system.md
      - giw.md
  - In your scripts:
      - results.md
      - files.md
      - cli.md
      - saving.md
      - many.md
  - Look-up:
      - reference.md
      - troubleshooting.md
      - performance.md
      - papers.md
      - architecture.md
