name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  build:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: denoland/setup-deno@v2
        with:
          deno-version: 2.9.6
      - run: deno task release
      - uses: actions/upload-artifact@v4
        with:
          name: programs
          path: dist/release/

  smoke:
    needs: build
    strategy:
      fail-fast: false
      matrix:
        include:
          - { runner: macos-latest, program: dev-nexus-macos-arm64 }
          - { runner: macos-15-intel, program: dev-nexus-macos-x64 }
          - { runner: ubuntu-latest, program: dev-nexus-linux-x64 }
          - { runner: ubuntu-24.04-arm, program: dev-nexus-linux-arm64 }
          - { runner: windows-latest, program: dev-nexus-windows-x64.exe }
    runs-on: ${{ matrix.runner }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: denoland/setup-deno@v2
        with:
          deno-version: 2.9.6
      - uses: actions/download-artifact@v4
        with:
          name: programs
          path: dist/release/
      - run: chmod +x dist/release/${{ matrix.program }}
      - run: deno task smoke dist/release/${{ matrix.program }}
