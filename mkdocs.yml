site_name: hilbertfn
strict: true
use_directory_urls: false  # so that links work from a folder, with no server
theme:
  name: material
  font: false
  features: [content.code.copy]
exclude_docs: "*.py"
hooks: [docs/lessons.py, docs/mathml.py]
validation:
  anchors: warn
nav:
  - index.md
  - tutorial.md
  - concepts.md
  - methods.md
  - algorithms.md
  - toolkit.md
  - gallery.md
  - tables.md
  - notation.md
  - accuracy.md
  - performance.md
  - api.md
  - architecture.md
markdown_extensions:
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            merge_init_into_class: true
            members_order: source
            docstring_section_style: list
            filters: ["!^_", "^__call__$"]
