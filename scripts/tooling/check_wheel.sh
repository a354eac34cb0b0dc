#!/usr/bin/env bash
# Install the package away from the checkout, with its own dependencies alone, and use it:
# first from a wheel, then from the last commit by a git URL.
set -euo pipefail
checkout="$(cd "$(dirname "$0")/../.." && pwd)"
scratch="$(mktemp -d)"
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
unset PYTHONPATH

install() { "$checkout/scripts/tooling/install.sh" venv -c "$checkout/constraints.txt" "$@"; }
pip() { venv/bin/python -m pip --quiet --disable-pip-version-check "$@"; }
use() {
    venv/bin/factorbands fit "$checkout/tests/data/two_factor_panel.csv" --factors 2 --output "$1/bands"
    venv/bin/factorbands simulate experiment=quick replications=4 runner.n_jobs=1 output="$1/study"
    venv/bin/factorbands report "$1/study"
    test -s "$1/bands/factors.png" -a -s "$1/study/report/index.html"
}

install hatchling
(cd "$checkout" && "$scratch/venv/bin/hatchling" build --target wheel --directory "$scratch/dist")
install dist/factorbands-*.whl
use wheel > /dev/null

pip uninstall --yes factorbands
install "git+file://$checkout@$(git -C "$checkout" rev-parse HEAD)"
use git > /dev/null
echo "Installed from a wheel and from git, factorbands fits, simulates and reports."
