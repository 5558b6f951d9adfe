site_name: exoopt
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]
markdown_extensions: [tables, pymdownx.highlight, pymdownx.superfences]
exclude_docs: "*.py"
validation:
  anchors: warn
  omitted_files: warn
nav:
  - Start: [index.md, concepts.md, tutorial.md, coming-from.md]
  - Grids: [grid.md, maps.md, time.md, files.md]
  - Plants: [flowsheets.md, plants.md, trigeneration.md, extending.md]
  - Answers: [costing.md, economics.md, design.md, studies.md, reports.md]
  - Reference:
      - reference/case-file.md
      - reference/commands.md
      - reference/components.md
      - reference/python.md
      - reference/grid.md
      - reference/plants.md
      - reference/trigeneration.md
      - reference/costing.md
      - reference/optimisation.md
      - reference/files.md
      - reference/pictures.md
  - Trust: [validation.md, benchmarks.md, limits.md, architecture.md]
