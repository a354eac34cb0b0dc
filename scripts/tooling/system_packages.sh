#!/usr/bin/env bash
# Install, on Debian or Ubuntu, whichever of the programs that the checks need are missing.
set -euo pipefail

has() { command -v "$1" > /dev/null; }
missing=()
has make || missing+=(make)
has git || missing+=(git)
has pdftotext || missing+=(poppler-utils)
# The smallest package that has booktabs, which our tables load. It brings pdflatex along.
{ has pdflatex && kpsewhich booktabs.sty > /dev/null; } || missing+=(texlive-latex-recommended)
[ ${#missing[@]} -gt 0 ] || exit 0

apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq)
[ "$(id -u)" = 0 ] || apt=(sudo "${apt[@]}")
"${apt[@]}" update
"${apt[@]}" install --yes --no-install-recommends "${missing[@]}" > /dev/null
