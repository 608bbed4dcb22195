# Solves the conda environments against the real channels and runs the paper in them.
name: conda

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    # A login shell, so that `conda activate` works.
    shell: bash -el {0}

jobs:
  paper:
    name: ${{ matrix.environments }}
    runs-on: ubuntu-latest
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        environments: [complete, per-rule]
    steps:
      - uses: actions/checkout@v4
      - uses: conda-incubator/setup-miniconda@v3
        with:
          miniforge-version: latest
          channel-priority: strict

      - name: Run the paper and the tests in the complete environment
        if: matrix.environments == 'complete'
        run: |
          conda env create -f envs/environment.yaml
          conda activate entrainer
          pip install --no-deps --no-build-isolation --editable .
          snakemake --cores all
          pytest

      # Scripts fall back on the packages beside Snakemake, which would hide one missing from
      # a rule's environment. So this Snakemake gets only what the Snakefile needs.
      - name: Run the paper with one environment per rule
        if: matrix.environments == 'per-rule'
        run: |
          grep -E '^  - (python=|snakemake-minimal|lark|pydantic|pyyaml)' envs/environment.yaml |
            cut -c5- >"$RUNNER_TEMP/launcher.txt"
          conda create --yes --name launcher --override-channels \
            --channel conda-forge --channel bioconda --file "$RUNNER_TEMP/launcher.txt"
          conda activate launcher
          snakemake --cores all --sdm conda

      - uses: actions/upload-artifact@v4
        if: ${{ !cancelled() }}
        with:
          name: paper-${{ matrix.environments }}
          path: |
            figures/
            results/paper/claims.csv
