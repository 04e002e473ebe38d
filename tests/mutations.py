"""Random edits of an XML tree that leave it well formed."""

import copy

from lxml import etree

VALUES = [
    *("", " ", "x", "a b", "1x", "-", "_a", "\u00e4", "a" * 200, "a" * 31, " bar", "Bar", "meter"),
    *(
        "0",
        "1",
        "2",
        "-1",
        "1.",
        ".5",
        "+1",
        "1e3",
        "1,5",
        "1e",
        "NaN",
        "INF",
        "inf",
        "+INF",
        "1e999",
    ),
    *(
        "true",
        "True",
        "yes",
        "bar",
        "barg",
        "km",
        "kW",
        "K",
        "psi",
        "kg/s",
        "both",
        "exit",
        "active",
    ),
    *("2020-02-30", "2020-1-1", "2020-01-01", "2020-01-01Z", "gas", "\u00a01"),
]
ATTRIBUTES = """
    unit value id from bound type alias x mode config kind line implied extra {urn:x}a
""".split()
NAMES = """
    pipe sink node flow power pressure length pressureLoss pressureSet valve scenario nodes
    comment x
""".split()


def mutate_tree(data, rng):
    """The changed bytes, and what was done."""
    root = etree.fromstring(data)
    elements = list(root.iter("*"))
    # Picking the path first gives rare elements their share.
    paths = {}
    for each in elements:
        paths.setdefault(tuple(a.tag for a in (each, *each.iterancestors())), []).append(each)
    node = rng.choice(rng.choice(list(paths.values())))
    parent, namespace = node.getparent(), etree.QName(node).namespace
    actions = ["add attribute", "text", "empty", "add child"]
    actions += ["set attribute"] * 4 + ["drop attribute"] if node.attrib else []
    actions += ["drop", "repeat", "move", "reorder", "rename", "namespace", "tail"] * (
        parent is not None
    )
    action = rng.choice(actions)
    if action == "add attribute":
        node.set(rng.choice(ATTRIBUTES), rng.choice(VALUES))
    elif action == "set attribute":
        node.set(rng.choice(node.keys()), rng.choice(VALUES))
    elif action == "drop attribute":
        del node.attrib[rng.choice(node.keys())]
    elif action == "text":
        node.text = rng.choice(VALUES)
    elif action == "tail":
        node.tail = rng.choice(VALUES)
    elif action == "empty":
        del node[:]
    elif action == "add child":
        node.insert(rng.randint(0, len(node)), copy.deepcopy(rng.choice(elements[1:] or elements)))
    elif action == "drop":
        parent.remove(node)
    elif action == "repeat":
        node.addnext(copy.deepcopy(node))
    elif action == "reorder":
        parent.insert(rng.choice([0, len(parent)]), node)
    elif action == "move":
        inside = set(node.iter())
        rng.choice([each for each in elements if each not in inside]).append(node)
    elif action == "rename":
        node.tag = etree.QName(namespace, rng.choice(NAMES)).text
    else:
        other = rng.choice(["urn:x", "http://gaslib.zib.de/Gas", "http://gaslib.zib.de/Framework"])
        node.tag = etree.QName(other, etree.QName(node).localname).text
    return etree.tostring(root), f"{action} at {node.tag}, line {node.sourceline}: {node.attrib}"
