#!/usr/bin/env bash
# Installs the last commit outside the checkout, from git and from packages, and runs the main job with each.
set -euo pipefail
project=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
# Only to build the dependencies once.
export CARGO_TARGET_DIR=$project/target/install
# What is tested is the packaging, and optimising takes most of a build.
export CARGO_PROFILE_RELEASE_OPT_LEVEL=0

main_job() {
    "$1/bin/hopfold" diagram stage-cannibalism --vary m1=0.05:10 --out "$1/out" >"$1/printed"
    grep -q 0.421132 "$1/printed"
    test -s "$1/out/report.html" -a -s "$1/out/diagram.png"
    echo "test install from $1 ... ok"
}

git clone --quiet "$project" clone
git -C clone switch --quiet --force-create installed
cargo install --quiet --locked --git "file://$scratch/clone" --branch installed --root git hopfold
main_job git

rm -f "$CARGO_TARGET_DIR"/package/*.crate
(cd clone && cargo package --quiet --workspace --exclude hopfold-python --no-verify --exclude-lockfile)
rm -rf clone
for package in "$CARGO_TARGET_DIR"/package/*.crate; do tar -xmzf "$package"; done
cargo install --quiet --path hopfold-[0-9]* --root packages \
    --config "patch.crates-io.hopfold-model.path='$(echo "$scratch"/hopfold-model-*)'" \
    --config "patch.crates-io.hopfold-continuation.path='$(echo "$scratch"/hopfold-continuation-*)'"
main_job packages
