#!/bin/sh
# Takes each arc out of service in turn, and ranks the outages by the demand that has to be cut.
set -eu
instance=${1:-demo}
scenario=${2:-winter}

gaslib to-json "$instance" | jq -r 'select(.doc == "net" and .from) | .id' |
    while IFS= read -r arc; do
        # Exit code 1 only means that the nomination does not fit as it is.
        { gaslib solve --quiet --scenario "$scenario" --set "$arc=closed" \
            --minimize curtailment --time-limit 20 "$instance" || [ $? -eq 1 ]; } |
            jq -c --arg arc "$arc" '{arc: $arc, cut: .objective.value}'
    done |
    jq -rs 'sort_by(-(.cut // infinite))[] |
        "\(.arc)\t\(if .cut then "\(.cut | round) (1000 m3/h)" else "no cut helps" end)"'
