#!/usr/bin/env bash
# Spreads a sweep with GNU parallel and merges it. Needs a release build.
set -euo pipefail
project=$(cd "$(dirname "$0")/.." && pwd)
PATH=$project/target/release:$PATH
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
cp "$project/sessions/sweep.json" .

hopfold run sweep.json --out whole --quiet
parallel --halt now,fail=1 hopfold run sweep.json --shard {}/4 --threads 1 --no-plots --quiet --out part-{} ::: 1 2 3 4
hopfold merge part-* --out merged --quiet
cmp whole/moves.csv merged/moves.csv
cmp whole/moves.svg merged/moves.svg

if hopfold merge part-1 part-2 part-4 --out short 2>message; then
    echo "a merge without shard 3 succeeded" >&2
    exit 1
fi
grep -q 'missing shard 3/4' message
echo "test shards under GNU parallel ... ok"
