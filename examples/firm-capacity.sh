#!/bin/sh
# The firm capacity of a node: the least over all scenarios, intact and with each single outage.
set -eu
instance=${1:-demo}
node=${2:-plant}

capacities() {
    outage=$1
    shift
    # Exit code 1 only means that a nomination does not fit as it is.
    { gaslib solve --quiet --maximize flow --id "$node" --time-limit 20 "$@" "$instance" ||
        [ $? -eq 1 ]; } |
        jq -c --arg outage "$outage" '{$outage, scenario, flow: .objective.value,
            proved: (.objective.optimal or .objective.bound == 0)}'
}

{
    capacities none
    gaslib to-json "$instance" | jq -r 'select(.doc == "net" and .from) | .id' |
        while IFS= read -r arc; do capacities "$arc" --set "$arc=closed"; done
} | jq -rs '["outage", "worst scenario", "1000 m3/h"],
    (group_by(.outage) | map(min_by(.flow // -1)) | sort_by(.flow // -1)[] |
        [.outage, .scenario,
         (if .flow then "\(.flow | floor)" + (if .proved then "" else " or more" end)
          elif .proved then "not even 0" else "not known" end)]) | @tsv'
