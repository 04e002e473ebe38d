#!/usr/bin/env bash
set -euo pipefail

echo "The longest pipe, whatever units the file mixes:"
gaslib convert-units --length km demo/demo.net |
    jq -rs 'map(select(.kind == "pipe")) | max_by(.length.value) | "\(.id) \(.length.value) km"'

echo "The total length of the pipes of 900 mm and more:"
gaslib convert-units --system gaslib demo/demo.net |
    jq -c 'select(.kind == "pipe" and .diameter.value >= 900)' |
    gaslib stats | jq -c 'select(.kind == "topology").pipeLength'

echo "The scenario with the most supply:"
gaslib balance-check --quiet demo/ | jq -rs 'max_by(.supply.value).scenario'

echo "Every machine with its speed range:"
gaslib to-json --kind compressorStation demo/demo.cs |
    jq -r '.compressors[][] | "\(.id) \(.speedMin.value) to \(.speedMax.value)"'

echo "What breaks without the pipe 'spur':"
gaslib to-json demo/demo.net | jq -c 'select(.id != "spur")' |
    gaslib validate --quiet | jq -r .message
