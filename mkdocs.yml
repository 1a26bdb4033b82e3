site_name: ma-dfrc
site_description: A benchmark for movable antennas
hooks: [docs/repository_links.py, docs/offline.py]
exclude_docs: |
  /*.py
  __pycache__

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections]

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          options:
            show_source: false
            show_root_toc_entry: false
            show_bases: false
            separate_signature: true
            show_signature_annotations: true
            merge_init_into_class: true
            inherited_members: false
            docstring_section_style: list
            filters: ["!^_"]

markdown_extensions:
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }

extra:
  polyfills: [iframe-worker.js] # made by docs/offline.py, in place of one from the network

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - The problem:
      - model.md
      - own-problem.md
      - plain-problem.md
      - own-channel.md
      - files.md
      - glossary.md
  - Environments:
      - environments.md
      - observations.md
      - environments/default.md
      - environments/colluding.md
      - environments/held.md
      - environments/joint.md
      - environments/tracking.md
      - environments/plane.md
      - environments/ports.md
      - environments/pilot.md
      - environments/walk.md
  - Learning:
      - agents.md
      - agent-results.md
      - leaderboard.md
  - Optimizing:
      - optimizers.md
      - bound.md
      - beamformer.md
      - bcd.md
      - baselines.md
  - Comparing:
      - studies.md
      - plots.md
      - results.md
      - performance.md
  - Reference:
      - cli.md
      - reference/core.md
      - reference/files.md
      - reference/optim.md
      - reference/envs.md
      - reference/agents.md
      - reference/studies.md
  - Developing:
      - CONTRIBUTING.md
      - kernels.md
