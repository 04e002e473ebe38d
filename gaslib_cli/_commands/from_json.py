from typing import Any

from .._running import options
from .._running.command import command
from .._running.rewriting import Rewriter
from .._running.session import Session


@command(
    "from-json",
    examples=[
        (
            "Double the roughness of all pipes.",
            "gaslib to-json demo/demo.net |\n"
            "  jq -c 'if .kind==\"pipe\" then .roughness.value*=2 else . end' |\n"
            "  gaslib from-json > rough.net",
        ),
        ("A whole instance.", "gaslib to-json demo/ | gaslib from-json --out-dir copy"),
    ],
    memory="The XML of one file. Records wait in a temporary file.",
)
@options.inputs
@options.output
@options.out_dir
@options.common
def from_json(**shared: Any) -> None:
    """Write records back as GasLib XML, with children in the schema's order and comments kept.

    Records of several files need --out-dir, where each is named after its `file` field. A unit
    that GasLib does not have is refused.
    """
    with Session(**shared) as session:
        rewriter = Rewriter(session, makes_xml=True)
        rewriter.write(lambda _source, records: records, rewriter.sources(), keeps_layout=False)
