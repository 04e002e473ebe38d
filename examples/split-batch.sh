#!/usr/bin/env bash
# gaslib uses all cores by itself. Split a batch to spread it over machines, or to run a longer
# pipeline for each file. --net gives every part its net, and --jobs 1 keeps it to one core.
set -euo pipefail

find demo -name '*.scn' -print0 |
    xargs -0 -n 2 -P 2 gaslib balance-check --quiet --jobs 1 --net demo/demo.net |
    jq -r '"\(.scenario) \(.status)"' | sort

parallel --will-cite --keep-order \
    'gaslib scale --factor 0.5 {} | gaslib balance-check --quiet --net demo/demo.net' \
    ::: demo/*.scn | jq -r '"half of \(.scenario): \(.supply.value)"'
