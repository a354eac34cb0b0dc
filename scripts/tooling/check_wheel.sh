#!/usr/bin/env bash
# Install the package away from the checkout, with its own dependencies alone, and use it:
# from a wheel. Then see that the last commit, installed by a git URL, has the same files.
set -euo pipefail
checkout="$(cd "$(dirname "$0")/../.." && pwd)"
scratch="$(mktemp -d)"
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
unset PYTHONPATH

install() { "$checkout/scripts/tooling/install.sh" venv -c "$checkout/constraints.txt" "$@"; }
pip() { venv/bin/python -m pip --quiet --disable-pip-version-check "$@"; }
files() { (cd venv/lib/python*/site-packages && find factorbands -type f ! -path '*/__pycache__/*' | sort); }

install hatchling
(cd "$checkout" && "$scratch/venv/bin/hatchling" build --target wheel --directory "$scratch/dist")
install dist/factorbands-*.whl
{
    venv/bin/factorbands fit "$checkout/tests/data/two_factor_panel.csv" --factors 2 --output bands
    venv/bin/factorbands simulate experiment=quick replications=4 runner.n_jobs=1 output=study
    venv/bin/factorbands report study
} > /dev/null
test -s bands/factors.png -a -s study/report/index.html
files > from_wheel

pip uninstall --yes factorbands
install "git+file://$checkout@$(git -C "$checkout" rev-parse HEAD)"
files | diff from_wheel -
echo "Installed from a wheel, factorbands fits, simulates and reports. From git it has the same files."
