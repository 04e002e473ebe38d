from helpers import CS, NET, SUMMER, WINTER

#: With these, the example's summer is feasible.
SETTINGS = ["--set", "terminal=60bar", "--set", "city_gate=15bar", "--set", "injection=0.5"]
#: For each command that reads input: its options, and inputs on which it has something to say.
COMMANDS = {
    "info": ([], ["demo"]),
    "validate": (["--format", "junit"], ["demo"]),
    "balance-check": (["--basis", "mass"], ["demo"]),
    "bounds": ([], ["demo"]),
    "stats": ([], ["demo"]),
    "diff": (["--ignore", "*", WINTER], [SUMMER]),
    "convert-units": (["--system", "si"], ["demo"]),
    "scale": (["--factor", "2"], ["demo"]),
    "sample": (["--count", "2"], [NET, WINTER]),
    "extract": (["--id", "fork", "--hops", "2"], ["demo"]),
    "simplify": ([], ["demo"]),
    "edit": (["--set", "pipe.roughness=0.02mm", "--rename", "fork=tee"], ["demo"]),
    "split-pipes": (["--max-length", "10km"], ["demo"]),
    "to-model": (["--format", "nl"], [NET, CS, WINTER]),
    "solve": ([], [NET, CS, WINTER]),
    "simulate": (SETTINGS, [NET, CS, SUMMER]),
    "to-json": ([], ["demo"]),
    "from-json": ([], [NET]),
    "to-csv": (["--kind", "pipe"], ["demo"]),
    "to-graphml": ([], [NET, CS, WINTER]),
    "to-geojson": ([], [NET, CS, WINTER]),
    "plot": ([], [NET, WINTER]),
}
#: The extra that a command needs with those options.
EXTRAS = {"plot": "plot", "to-model": "model", "solve": "solve", "simulate": "solve"}
