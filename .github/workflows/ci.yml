name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  everything:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0  # The package is also installed from this clone's git URL.
      - uses: actions/setup-python@v5
        with:
          python-version-file: .python-version
      - run: .ci/run
