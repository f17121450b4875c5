#!/usr/bin/env bash
# Lints and type-checks the Python package, with its example, tests and benchmark. With --write it formats them first.
set -euo pipefail
cd "$(dirname "$0")/.."

settings=clients/python/pyproject.toml
sources=(clients/python/*.py clients/python/boxcar examples/clients/python test/python bench/analysis/python_call.py)
[[ ${1:-} == --write ]] && ruff format --no-cache --config "$settings" "${sources[@]}"
ruff format --no-cache --config "$settings" --check "${sources[@]}"
ruff check --no-cache --config "$settings" "${sources[@]}"
mypy --strict --cache-dir /dev/null --config-file "$settings" "${sources[@]}"
