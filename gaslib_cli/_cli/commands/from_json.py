from ..._api.change import Plan
from ..running import options
from ..running.command import command
from ..running.guard import Product
from ..running.rewriting import Rewriter
from ..running.run import Run
from ..running.shared import Shared


@command(
    "from-json",
    examples=[
        (
            "Double the roughness of all pipes.",
            "gaslib to-json demo/demo.net |\n"
            "  jq -c 'if .kind==\"pipe\" then .roughness.value*=2 else . end' |\n"
            "  gaslib from-json > rough.net",
        ),
        (
            "Write all files of an instance.",
            "gaslib to-json demo/ | gaslib from-json --out-dir copy",
        ),
    ],
    memory="The records and the XML wait in temporary files, so a large net takes little memory.",
)
@options.inputs
@options.of_exports
def from_json(shared: Shared) -> None:
    """Write records back as GasLib XML, with children in the schema's order and comments kept.

    Records of several files need --out-dir, where each is named after its `file` field. A unit
    that GasLib does not have is refused.
    """
    with Run(shared, Product.XML) as run:
        Rewriter(run).write(Plan(run.sources(), keeps_layout=lambda _source: False))
