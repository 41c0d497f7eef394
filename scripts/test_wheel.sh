#!/usr/bin/env bash
# Installs the last commit's Python package outside the checkout, as a wheel and from git, and tests each.
set -euo pipefail
project=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
# Only to build the dependencies once.
export CARGO_TARGET_DIR=$project/target/install
# What is tested is the packaging, and optimising takes most of a build.
export CARGO_PROFILE_RELEASE_OPT_LEVEL=0

git clone --quiet "$project" clone
cp -r clone/crates/python/tests clone/docs/hopf-points.ipynb .

install_and_test() {
    python3 -m venv "$1"
    "$1/bin/pip" install --quiet "$2" matplotlib pandas pytest
    "$1/bin/python" -m pytest --quiet -p no:cacheprovider tests
}

python3 -m venv builder
builder/bin/pip wheel --quiet --no-deps --wheel-dir wheels ./clone
install_and_test from-wheel wheels/hopfold-*-abi3-*.whl
from-wheel/bin/pip install --quiet ipykernel nbconvert
PATH=$scratch/from-wheel/bin:$PATH jupyter nbconvert --log-level WARN --execute --to notebook --inplace hopf-points.ipynb
grep -q 'image/png' hopf-points.ipynb
echo "test the notebook ... ok"

install_and_test from-git "git+file://$scratch/clone"
