# `mkdocs build --strict` writes the manual to site/. It needs no network, and its pages load nothing from other hosts.
site_name: torchminimax
site_description: Batched, replayable simulation of learning network bottlenecks online
use_directory_urls: false  # so that site/index.html opens without a server; only the search needs one

theme:
  name: readthedocs
  highlightjs: false  # it would come from another host; Pygments colours the code instead
  navigation_depth: 3

extra_css: [manual.css]
hooks: [tools/manual.py]

nav:
  - Home: index.md
  - Tutorials:
      - "Researcher: your first study": first-study.md
      - "Analyst: which route today?": advice.md
      - "ML engineer: the operator": operator.md
      - own-network.md
      - own-agent.md
      - own-world.md
  - Guides:
      - model.md
      - library.md
      - cli.md
      - inputs.md
      - sweeps.md
      - results.md
      - analysis.md
      - exact.md
      - roads.md
      - cuda.md
      - data.md
  - Reference:
      - The package: reference.md
      - The analysis: reference-analysis.md
      - glossary.md
      - changes.md
  - Findings:
      - findings.md
      - performance.md
  - Contributors:
      - architecture.md
      - formats.md

validation:
  omitted_files: warn

markdown_extensions:
  - codehilite:
      guess_lang: false
      noclasses: true
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_options:
              returns_multiple_items: false
              warn_missing_types: false  # one entry may describe several arguments: "source, target: ..."
              warn_unknown_params: false
            docstring_section_style: list
            extensions: [dataclasses, "tools/manual.py:Docstrings"]
            filters: ["!^_"]
            heading_level: 3
            line_length: 90
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
