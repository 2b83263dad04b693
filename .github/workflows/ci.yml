name: CI

on:
  push:
    branches: [main]
  pull_request:

jobs:
  embedded:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    strategy:
      matrix:
        python: ["3.11", "3.13"]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: .ci/run

  openmodelica:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    container: openmodelica/openmodelica:v1.25.0-minimal
    steps:
      - run: apt-get update -qq && apt-get install -y -qq build-essential cmake git zip
      - uses: actions/checkout@v4
      - uses: astral-sh/setup-uv@v5
      - run: omc --version  # without it the tests below would only skip
      - run: uv python install 3.11 && make test PYTHON="$(uv python find 3.11)" TESTS="-m omc"
