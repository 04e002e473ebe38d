#!/bin/sh
# Lays a second pipe beside each candidate in turn, and ranks them by the capacity that they gain.
set -eu
instance=${1:-demo}
scenario=${2:-peak}
node=${3:-plant}
# The least pressure, in bar, at which the node is to get its gas.
pressure=${4:-80}
candidates=${5:-coast uplands works}

records() {
    gaslib edit --quiet --set "$node.pressureMin=${pressure}bar" "$instance"
}

capacity() {
    { gaslib solve --quiet --scenario "$scenario" --maximize flow --id "$node" || [ $? -eq 1 ]; } |
        jq '.objective.value // 0'
}

now=$(records | capacity)
for pipe in $candidates; do
    records |
        jq -c --arg pipe "$pipe" '., (select(.doc == "net" and .id == $pipe) | .id += "_loop")' |
        capacity | jq -c --arg pipe "$pipe" --argjson now "$now" '{$pipe, gain: (. - $now)}'
done | jq -rs 'sort_by(-.gain)[] | "\(.pipe)\t\(.gain | round + 0) (1000 m3/h) more"'
