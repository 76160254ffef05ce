name: Test and freeze

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  lint:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python packaging/start.py lint
      - run: python packaging/start.py test tests/training
      - run: python -m pip install uv && python packaging/check_wheels.py

  test:
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-latest, windows-latest, macos-latest]
        python: ["3.11", "3.14"]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: python packaging/start.py test

  freeze:
    strategy:
      fail-fast: false
      matrix:
        include:
          - system: ubuntu-22.04 # the program runs only where glibc is at least as new
            folder: musician-studio
            program: musician-studio
          - system: windows-latest
            folder: musician-studio
            program: musician-studio.exe
          - system: macos-latest
            folder: Musician Studio.app
            program: Contents/MacOS/musician-studio
    runs-on: ${{ matrix.system }}
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    env:
      FOLDER: ${{ matrix.folder }}
      PROGRAM: ${{ matrix.program }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - run: python packaging/start.py freeze
      - run: python packaging/check_install.py --program "dist/$FOLDER/$PROGRAM"
      - name: Pack, since an artifact keeps neither links nor permissions
        run: tar -czf musician-studio.tar.gz -C dist "$FOLDER"
      - uses: actions/upload-artifact@v4
        with:
          name: musician-studio-${{ runner.os }}
          path: musician-studio.tar.gz
          retention-days: 7
