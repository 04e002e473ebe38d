#!/usr/bin/env bash
# Usage: convert-batch.sh [DIRECTORY-OR-ARCHIVE [OUTPUT-DIRECTORY]]
set -euo pipefail
input=${1:-demo}
output=${2:-converted}

gaslib validate --format text "$input"
gaslib convert-units --system si "$input" --out-dir "$output/si"
gaslib to-json "$input" --out-dir "$output/records"
gaslib to-csv "$input" --out-dir "$output/tables"
gaslib to-graphml --quiet "$input" --out-dir "$output/graphs"

# Exits 1 if the conversion changed any meaning.
gaslib diff "$input" "$output/si"
echo "converted to $output"
