#!/usr/bin/env bash
# Sets the driver up in a scratch repository, and shows it on a changed net.
set -euo pipefail
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cp demo/demo.net "$scratch"
cd "$scratch"

git init --quiet
git config diff.gaslib.command 'gaslib diff --git'
echo '*.net diff=gaslib' > .gitattributes
git add .

# Most lines change, but only one thing in meaning.
gaslib to-json demo.net | jq -c 'if .id == "spur" then .length.value = 20 else . end' |
    gaslib convert-units --system si -o demo.net
git --no-pager diff
