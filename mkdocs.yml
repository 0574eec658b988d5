site_name: fedmc
site_dir: build/site
strict: true
use_directory_urls: false  # so that the site also opens from a disk
theme:
  name: material
  font: false
markdown_extensions:
  - toc:
      permalink: true
  - pymdownx.superfences:
      custom_fences:
        - {name: mermaid, class: mermaid, format: !!python/name:pymdownx.superfences.fence_code_format ""}
nav:
  - Home: index.md
  - Tutorials:
      - Recommendations for three shops: ratings.md
      - A study at three hospitals: clinics.md
      - Gaps in sensor readings: sensors.md
  - How-to guides:
      - Using fedmc from Python: python.md
      - Analysing a study: studies.md
      - Deploying: deploy.md
      - Running under systemd: systemd.md
      - Running on Kubernetes: kubernetes.md
      - Keys and certificates: keys.md
      - Running every night: series.md
      - Updating a node by itself: updating.md
      - Serving a model: serving.md
      - Inspecting a run: logs.md
      - Measuring your exposure: exposure.md
      - Turning on differential privacy: epsilon.md
  - Reference:
      - Options: options.md
      - Input files: input.md
      - Rows that are times: times.md
      - Variables and codebooks: variables.md
      - Using a model: models.md
      - Python reference: python-api.md
      - The HTTP API: http.md
      - Requirements and configuration: daemons.md
      - The node policy: policy.md
      - The runs of a series: runs.md
      - The checks of a series: checks.md
      - Warnings about the data: warnings.md
      - Failures: failures.md
      - Log fields: log-fields.md
      - Metrics: metrics.md
      - Stored formats: formats.md
      - The protocol: protocol.md
      - Performance: performance.md
      - Glossary: glossary.md
  - Explanation:
      - Privacy: privacy.md
      - Algorithm: algorithm.md
      - The local stage: local.md
      - Preprocessing: preprocessing.md
      - The ranking model: ranking-model.md
      - The table model: table-model.md
      - The time model: time-model.md
      - The private method: private-method.md
      - Uncertainty: uncertainty.md
      - Warm starts: warm-starts.md
      - Withheld rows: withheld-rows.md
      - Agreement between parties: agreement.md
      - Numerics: numerics.md
      - The AltGDmin paper: paper.md
      - Architecture: architecture.md
