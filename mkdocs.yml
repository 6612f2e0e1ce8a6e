site_name: localdep
site_description: Find whether, where and in which direction two variables are dependent.
# Plain .html links, so that site/ can be read from the disk without a server.
use_directory_urls: false

theme:
  name: readthedocs
  highlightjs: false
  navigation_depth: 3

extra_css:
  - style.css

nav:
  - Start here: index.md
  - Tutorial: tutorial.md
  - Using it:
      - A table in one call: explore.md
      - Reading a result: results.md
      - Plots: plots.md
      - What a column may be: inputs.md
      - Formulas: formulas.md
      - Screening many pairs: screening.md
      - Wide tables: wide-tables.md
      - Covariates and series: covariates-and-series.md
      - scikit-learn: scikit-learn.md
      - Reading files: reading-files.md
      - Command line: command-line.md
  - The statistics:
      - The method: method.md
      - Calibration: calibration.md
      - Reproducing the paper: reproduction.md
  - Reference:
      - Performance: performance.md
      - API: api.md
      - Upgrading: upgrading.md

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - admonition
  - toc:
      permalink: true
  - pymdownx.highlight:
      noclasses: true
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
