#!/usr/bin/env bash
# Usage: install.sh VENV ARGUMENT...
# Make the virtual environment if it is absent, and `pip install` the arguments into it.
# uv does that several times faster, so it is tried first. INSTALLER=pip leaves it out.
set -euo pipefail
python="$1/bin/python"
pins="$(dirname "$0")/../../constraints.txt"

# `activate` is written last, so an environment that was left half made is made again.
if [ ! -e "$1/bin/activate" ]; then
    "${PYTHON:-python3}" -c 'import sys; sys.exit(sys.version_info < (3, 15))' || {
        echo "factorbands needs Python 3.15 or later. Name one, as in PYTHON=python3.15." >&2
        exit 1
    }
    "${PYTHON:-python3}" -m venv "$1"
fi
shift

pip() { "$python" -m pip --disable-pip-version-check "$@"; }
# uv does not read pip's settings, and must not pass over an index that the user has chosen.
has_own_index() { [[ "$(pip config list)" =~ \.(index-url|no-index)= ]]; }

if [ "${INSTALLER:-uv}" = uv ] && ! has_own_index; then
    # Python compiles a module when it first imports it, unless it is told to keep nothing.
    if pip install --quiet --quiet --only-binary uv --constraint "$pins" uv &&
        "$python" -m uv pip install --quiet --python "$python" \
            ${PYTHONDONTWRITEBYTECODE:+--compile-bytecode} "$@"; then
        exit
    fi
    echo "uv could not install the packages, so pip will." >&2
fi
pip install --quiet "$@"
