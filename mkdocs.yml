site_name: chargesheet
site_description: Compact models from a YAML process or from lab files, proven in real simulators
use_directory_urls: false  # so that the pages open from a folder, with no server
theme:
  name: material
  font: false  # no fonts from the network
  features: [navigation.sections, navigation.footer, content.code.copy]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., models, codegen]
          options:
            preload_modules: [chargesheet_models, chargesheet_codegen]
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            show_signature_annotations: false
            docstring_section_style: list
            members_order: source
            inherited_members: [plot]
            filters: ["!^_", "!^tree_"]
            docstring_options: {returns_named_value: false, returns_multiple_items: false}
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}
validation:
  omitted_files: warn
  anchors: warn
nav:
  - index.md
  - Tutorials:
      - tutorials/capacitor.md
      - tutorials/design-kit.md
      - tutorials/amplifier.md
      - tutorials/ci.md
  - How-to guides:
      - reading.md
      - extract.md
      - fitting.md
      - scaling.md
      - process.md
      - simulators.md
      - kit.md
      - efficiency.md
      - sensitivity.md
      - circuits.md
      - variation.md
      - regression.md
      - python.md
      - own-models.md
  - Physics:
      - equations.md
      - effects.md
      - mosfet.md
      - short-channel.md
      - cold.md
      - thin-film.md
      - junctions.md
      - passives.md
      - ccd.md
      - materials.md
      - sources.md
  - Reference:
      - specs.md
      - keys.md
      - commands.md
      - output.md
      - api.md
      - exports.md
      - cards.md
      - verification.md
      - generated-code.md
      - accuracy.md
      - architecture.md
