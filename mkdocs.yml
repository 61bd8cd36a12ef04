site_name: deap_ess
site_description: Evolutionary algorithm experiments on DEAP, and battery sizing for sites with solar panels
site_dir: build/site
use_directory_urls: false

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, navigation.footer, search.highlight]

extra_css: [extra.css]

nav:
  - Home: index.md
  - Tutorials:
      - A first ablation: tutorial-ablation.md
      - A first battery: tutorial-battery.md
  - Experiments:
      - Run an experiment: experiments.md
      - Bring your DEAP project: toolbox.md
      - Choose or write a problem: problems.md
      - Choose a variant: variants.md
      - Write an operator: operators.md
      - Compare with other algorithms: comparing.md
      - A costly simulator: costly.md
      - Tune a variant: tuning.md
      - Run on a cluster: clusters.md
  - Battery sizing:
      - Size a battery: sizing.md
      - Describe a tariff: study-file.md
      - Read meter files: meters.md
      - The controller: controller.md
  - Reference:
      - The results folder: reference/tables.md
      - The evaluator: reference/evaluator.md
      - Keys and checks: reference/keys.md
      - Metrics and statistics: reference/statistics.md
      - The battery model: model.md
      - Sizing methods and results: reference/sizing.md
      - The controller's settings: reference/controller.md
      - The algorithms: reference/algorithms.md
      - The meter reader: reference/meters.md
      - Glossary: glossary.md
  - API:
      - deap_ess: api/deap_ess.md
      - problems: api/problems.md
      - variants: api/variants.md
      - operators: api/operators.md
      - Results: api/results.md
  - Project:
      - Findings: findings.md
      - Performance: performance.md
      - Architecture: architecture.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            members: false
            merge_init_into_class: true
            separate_signature: true
            line_length: 80
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
