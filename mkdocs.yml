site_name: simcompass
site_description: Simulation optimisation under noisy constraints
strict: true
# So that the built pages also open straight from the disk.
use_directory_urls: false

nav:
  - index.md
  - tutorial.md
  - treatment-centre.md
  - How to:
      - how-to/simulator.md
      - how-to/problem.md
      - how-to/limits.md
      - how-to/scenarios.md
      - how-to/compare.md
      - how-to/report.md
      - how-to/long-runs.md
      - how-to/command-line.md
  - faq.md
  - method.md
  - benchmarks.md
  - Reference:
      - reference/functions.md
      - reference/results.md
      - reference/simulators.md
      - reference/problems.md
      - reference/tables.md
      - reference/command-line.md
      - reference/runs.md
      - reference/checkpoints.md
      - reference/extras.md
  - architecture.md

theme:
  name: readthedocs
  highlightjs: false
  navigation_depth: 3

validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn

markdown_extensions:
  - mkdocs-click
  - pymdownx.highlight:
      noclasses: true
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            filters: ["!^_"]
            heading_level: 2
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            separate_signature: true
            docstring_section_style: list
