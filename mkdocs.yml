site_name: mao
site_description: A durable ask/tell service for many-objective optimization
site_dir: build/site
strict: true
use_directory_urls: false  # so that the site can be read from disk
exclude_docs: hooks/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # the theme would load its fonts from another host
  features: [content.code.copy, navigation.sections, navigation.tabs]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

hooks:
  - docs/hooks/commands.py
  - docs/hooks/repository.py

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [sdk]
          options:
            extensions: [docs/hooks/docstrings.py]
            filters: ["!^_"]
            inherited_members: true
            members_order: [__all__, source]
            group_by_category: false
            line_length: 80
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            docstring_section_style: list

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Guides:
      - guides/python.md
      - guides/command-line.md
      - guides/stating-a-problem.md
      - guides/changing.md
      - guides/simulators.md
      - guides/decks.md
      - guides/files.md
      - guides/algorithms.md
      - guides/small-budgets.md
      - guides/noise.md
      - guides/choosing.md
      - guides/explaining.md
      - guides/dashboard.md
      - guides/operations.md
      - guides/http.md
      - guides/integrations.md
      - guides/benchmarking.md
      - Examples:
          - examples/active_filter/README.md
          - examples/camera_boom/README.md
          - examples/cloud_workflow/README.md
          - examples/engine_calibration/README.md
          - examples/matlab_worker/README.md
          - examples/node_client/README.md
  - Reference:
      - Interfaces:
          - reference/sdk.md
          - mao-cli: reference/cli.md
          - reference/protocol.md
          - Protocol files:
              - proto/mao/v1/study.proto.md
              - proto/mao/v1/benchmark.proto.md
              - proto/mao/v1/types.proto.md
      - Behaviour:
          - reference/rules.md
          - reference/expressions.md
          - reference/errors.md
          - reference/limits.md
      - Algorithms:
          - auto: reference/auto.md
          - reference/surrogate.md
          - reference/hpaea.md
          - reference/moea-pie.md
          - reference/hs-moea.md
          - reference/algorithms.md
      - Results:
          - reference/front.md
          - reference/metrics.md
          - reference/problems.md
      - Working on mao:
          - reference/architecture.md
  - Measurements:
      - measurements/small-budget.md
      - measurements/any-budget.md
      - measurements/large-budget.md
      - measurements/single-objective.md
      - measurements/problem-statement.md
      - measurements/noise.md
      - measurements/changes.md
      - measurements/explaining.md
      - measurements/validation.md
      - measurements/speed.md
      - measurements/workers.md
      - measurements/load.md
      - measurements/sizes.md
      - measurements/faults.md
      - measurements/dashboard.md
