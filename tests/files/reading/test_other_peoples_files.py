"""What generators and hand edits leave in files."""

import pytest

from helpers import NET, WINTER, edit, gaslib, records_of


def test_empty_coordinates_count_as_absent():
    edit(NET, "<innode ", '<innode id="loose" x="" y="">' + "</innode>\n<innode ")
    result = gaslib("info", NET)
    assert "warning" in result.err
    assert result.records[0]["counts"]["innode"] == 8


@pytest.mark.parametrize(("second", "code"), [("8", 0), ("9", 2)])
def test_a_repeated_child_is_read_only_if_it_says_the_same(second, code):
    first = '<pressureMin value="8" unit="bar"/>'
    edit(NET, first, first + first.replace("8", second))
    assert "pressureMin" in gaslib("info", NET, code=code).err


def test_a_node_that_nominates_nothing_is_kept_and_not_counted():
    edit(WINTER, "<node ", '<node type="gasProperties"><colour value="blue"/></node>\n<node ')
    result = gaslib("balance-check", NET, WINTER)
    assert (result.records[0]["status"], "warning" in result.err) == ("balanced", True)
    assert "blue" in gaslib("from-json", stdin=gaslib("to-json", WINTER).data).out


def test_a_renamed_header_does_not_leave_its_nodes_behind_in_silence():
    header, *entries = records_of(WINTER)
    result = gaslib("from-json", stdin=[header | {"id": "renamed"}, *entries], code=None)
    assert all(word in result.err for word in ("renamed", "winter"))
