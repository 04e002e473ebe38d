"""One module a subcommand. The summaries stand here so that `--help` need not import them all."""

SUMMARIES = {
    "info": "Say what files are and what they hold.",
    "validate": "Find faults in structure, references and physics.",
    "balance-check": "Compare each scenario's supply with its demand.",
    "bounds": "Give each node's effective pressure and flow bounds.",
    "stats": "Describe the topology and the spread of each quantity.",
    "diff": "Compare two inputs by meaning.",
    "convert-units": "Convert quantities to other units.",
    "scale": "Multiply or rebalance the flows of scenarios.",
    "to-json": "Write lossless records as JSON Lines.",
    "from-json": "Write records back as GasLib XML.",
    "to-csv": "Write records or reports as flat tables.",
    "to-graphml": "Write a network as a GraphML graph.",
    "to-geojson": "Write a network as GeoJSON.",
    "plot": "Draw a network or a compressor's diagram.",
    "completion": "Print the completion script for a shell.",
}
