#!/usr/bin/env bash
# Installs mechrel outside the checkout, and does the main job with it.
#   scripts/try_install.sh wheel|git [PYTHON] [EXAMPLE]
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

"${2:-python3}" -m venv environment
if [ "$1" = wheel ]; then
    environment/bin/pip wheel --quiet --no-deps --wheel-dir dist "$checkout"
    source=$(echo dist/*.whl)
else
    source="git+file://$checkout"
fi
environment/bin/pip install --quiet --no-compile --constraint "$checkout/constraints.txt" "$source"
example=${3:-ci}
environment/bin/mechrel init "$example"
environment/bin/mechrel run "$example.yaml" --out results --cores 2
environment/bin/python -c '
import mechrel
summary = mechrel.read_summary("results")
assert "site-packages" in mechrel.__file__
assert all(0 < answer["pf"] < 1 for kind in ("limit_states", "weakest_link") for answer in summary[kind].values())
'
test -s results/report.html -a -s results/risk.vtu
