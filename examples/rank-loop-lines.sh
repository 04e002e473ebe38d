#!/bin/sh
# Lays a second pipe beside each candidate in turn, and ranks them by the capacity that they gain.
set -eu
instance=${1:-demo}
scenario=${2:-peak}
node=${3:-plant}
candidates=${4:-coast uplands works}
# The example asks what the plant could take without its station.
options=${5---set booster=closed}

capacity() {
    { gaslib solve --quiet --scenario "$scenario" --maximize flow --id "$node" $options ||
        [ $? -eq 1 ]; } |
        jq '.objective.value // 0'
}

now=$(gaslib to-json "$instance" | capacity)
for pipe in $candidates; do
    gaslib to-json "$instance" |
        jq -c --arg pipe "$pipe" '., (select(.doc == "net" and .id == $pipe) | .id += "_loop")' |
        capacity | jq -c --arg pipe "$pipe" --argjson now "$now" '{$pipe, gain: (. - $now)}'
done | jq -rs 'sort_by(-.gain)[] | "\(.pipe)\t\(.gain | round + 0) (1000 m3/h) more"'
