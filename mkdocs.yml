site_name: seizure_lightning
use_directory_urls: false  # so that site/index.html works without a server
theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from the network
extra_css: [site.css]
markdown_extensions:
  - toc: {permalink: true}
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Start:
      - Home: index.md
      - concepts.md
      - tutorial.md
  - Experiments:
      - running.md
      - data.md
      - hospital.md
      - protocol.md
      - divisions.md
      - features.md
      - models.md
      - training.md
      - pretraining.md
      - budget.md
      - forecasting.md
      - sweeps.md
      - clusters.md
  - Using the results:
      - dashboards.md
      - wandb.md
      - deployment.md
      - extending.md
  - Evidence:
      - results.md
      - performance.md
  - Reference:
      - upgrading.md
      - reference/commands.md
      - Config keys: reference/config.md
      - Python API: reference/api.md
