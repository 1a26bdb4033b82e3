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
  - Getting started:
      - Home: index.md
      - First steps: getting-started.md
      - glossary.md
  - How-to:
      - Train an agent: agents.md
      - Compare methods: studies.md
      - Draw plots: plots.md
      - Pose your own problem: own-problem.md
      - Bring your own channel: own-channel.md
      - Leave out the radar: plain-problem.md
      - Enter the leaderboard: leaderboard.md
  - Reference:
      - model.md
      - Environments:
          - Overview: environments.md
          - observations.md
          - Local: environments/local.md
          - LocalContinuous: environments/local-continuous.md
          - Default: environments/default.md
          - Colluding: environments/colluding.md
          - Held: environments/held.md
          - Joint: environments/joint.md
          - Beams: environments/beams.md
          - Tracking: environments/tracking.md
          - Plane: environments/plane.md
          - Ports: environments/ports.md
          - Pilot: environments/pilot.md
          - Walk: environments/walk.md
      - Solvers:
          - optimizers.md
          - baselines.md
          - bcd.md
          - beamformer.md
          - bound.md
      - files.md
      - cli.md
      - API:
          - reference/core.md
          - reference/files.md
          - reference/optim.md
          - reference/envs.md
          - reference/agents.md
          - reference/studies.md
  - Results:
      - results.md
      - learning.md
      - agent-results.md
      - performance.md
  - Developing:
      - CHANGELOG.md
      - CONTRIBUTING.md
      - kernels.md
