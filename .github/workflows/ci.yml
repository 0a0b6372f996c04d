name: Test and build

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

defaults:
  run:
    shell: bash

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest, ubuntu-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: packaging/constraints.txt
      - name: Every check
        if: runner.os == 'Linux'
        run: bash .ci/run
      - name: Tests
        if: runner.os == 'macOS'
        run: |
          brew install poppler
          python packaging/run.py test
      - name: Tests, one at a time because their windows share a keyboard
        if: runner.os == 'Windows'
        run: python packaging/run.py test --numprocesses 0

  versions:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { versions: oldest, python: "3.11" }
          - { versions: newest, python: "3.x" }
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          check-latest: true
      - name: Install what the window and the report's tests need
        run: |
          python -c 'import runpy; print(*runpy.run_path("app/gui/display.py")["missing_packages"](x11=True))' >"$RUNNER_TEMP/qt"
          sudo apt-get update -qq
          xargs sudo apt-get install -y -qq --no-install-recommends poppler-utils fonts-dejavu-core <"$RUNNER_TEMP/qt"
      - name: Tests, with the ${{ matrix.versions }} versions that are allowed
        run: python packaging/check_versions.py ${{ matrix.versions }} --numprocesses auto

  build:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest, ubuntu-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: packaging/constraints.txt
      - name: Install
        run: python -m pip install --constraint packaging/constraints.txt pyinstaller ".[biopac]"
      - name: Use the installed package, away from the checkout
        working-directory: ${{ runner.temp }}
        run: |
          swallowscope prepare
          swallowscope simulate a.swallow --seconds 20
          swallowscope analyze a.swallow
          swallowscope report a.swallow a.pdf
          swallowscope demo --headless --seconds 4
      - name: Build and check, on a virtual display
        if: runner.os == 'Linux'
        run: |
          python -c 'import runpy; print(*runpy.run_path("app/gui/display.py")["missing_packages"](x11=True))' >"$RUNNER_TEMP/qt"
          sudo apt-get update -qq
          xargs sudo apt-get install -y -qq --no-install-recommends xvfb xauth \
            pulseaudio pulseaudio-utils libportaudio2 libasound2-plugins <"$RUNNER_TEMP/qt"
          xvfb-run -a python packaging/build.py
      - name: Build and check
        if: runner.os != 'Linux'
        run: python packaging/build.py
      - name: Make the installer
        if: runner.os == 'Windows'
        shell: pwsh
        run: |
          $compiler = "${env:ProgramFiles(x86)}\Inno Setup 6\ISCC.exe"
          if (-not (Test-Path $compiler)) { choco install innosetup --yes --no-progress }
          & $compiler packaging\installer.iss
      - name: Pack the folder, keeping its permissions and links
        if: runner.os != 'Windows'
        run: tar -C dist -czf "dist/swallowscope-$RUNNER_OS-$RUNNER_ARCH.tar.gz" swallowscope
      - uses: actions/upload-artifact@v4
        with:
          name: swallowscope-${{ runner.os }}
          path: |
            dist/swallowscope-setup.exe
            dist/*.tar.gz
          if-no-files-found: error
