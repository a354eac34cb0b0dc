#!/usr/bin/env bash
# Build the wheel, install it away from the checkout with its own dependencies alone, and use it.
set -euo pipefail
checkout="$(cd "$(dirname "$0")/.." && pwd)"
scratch="$(mktemp -d)"
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

"${PYTHON:-python3}" -m venv venv
pip() { venv/bin/python -m pip --quiet --disable-pip-version-check "$@"; }
pip wheel --no-deps --wheel-dir dist "$checkout"
pip install --no-compile -c "$checkout/constraints.txt" dist/factorbands-*.whl

venv/bin/factorbands simulate experiment=quick
venv/bin/factorbands report results/quick --output report
venv/bin/factorbands fit "$checkout/tests/data/two_factor_panel.csv" --factors 2 --output bands
test -s report/index.html -a -s bands/factors.png
