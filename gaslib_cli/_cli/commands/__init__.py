"""One module a subcommand. The summaries stand here so that `--help` need not import them all.

Start at `info`.
"""

GROUPS = {
    "Look": {
        "info": "Say what files are and what they hold.",
        "stats": "Describe the topology and the spread of each quantity.",
        "bounds": "Give each node's effective pressure and flow bounds.",
        "diff": "Compare two inputs by meaning.",
        "plot": "Draw a network, a state or a compressor's diagram.",
    },
    "Check": {
        "validate": "Find faults in structure, references and physics.",
        "balance-check": "Compare each scenario's supply with its demand.",
    },
    "Solve": {
        "solve": "Decide whether scenarios can be transported.",
        "to-model": "Write the feasibility model for another solver.",
        "simulate": "Compute pressures and flows for given settings.",
        "transient": "Follow pressures and linepack through a schedule.",
        "verify": "Check a state against the laws and bounds.",
    },
    "Change": {
        "edit": "Set, add, remove or rename nodes and arcs.",
        "convert-units": "Convert quantities to other units.",
        "scale": "Multiply or rebalance the flows of scenarios.",
        "sample": "Draw balanced nominations around a given one.",
        "relax": "Move the limits that infeasible verdicts name.",
        "extract": "Take a part out of an instance.",
        "simplify": "Contract short pipes, or make a network passive.",
        "split-pipes": "Cut long pipes into equal parts.",
    },
    "Convert": {
        "to-json": "Write lossless records as JSON Lines.",
        "from-json": "Write records as XML, or into their files.",
        "to-csv": "Write records or reports as flat tables.",
        "from-csv": "Make a net and scenarios from tables.",
        "to-graphml": "Write a network as a GraphML graph.",
        "to-geojson": "Write a network as GeoJSON.",
    },
    "Set up": {"completion": "Print the completion script for a shell."},
}
SUMMARIES = {name: summary for group in GROUPS.values() for name, summary in group.items()}
