"""What the tests on seeded random nets share."""

import os

import pytest

import gaslib_cli


def batches(quick, count, size=None):
    """The first seeds are a quick test. The others are slow tests of `size` seeds, or one."""
    count = int(os.environ.get("GASLIB_KNOWN_NETS", count))
    size = size or count
    slow = (range(start, min(start + size, count)) for start in range(quick, count, size))
    seeds = [range(min(quick, count))]
    seeds += [pytest.param(each, marks=pytest.mark.slow) for each in slow]
    return pytest.mark.parametrize("seeds", seeds, ids=str)


def count_mended(known_net, seeds):
    """Spoils each net, and asserts that a confirmed remedy makes it feasible again."""
    mended = 0
    for seed in seeds:
        known_net(seed).spoil()
        verdict = gaslib_cli.solve(gaslib_cli.load("known"), time_limit=1e6).verdict
        if "To make it feasible" in verdict["reason"]:
            eased = gaslib_cli.load(gaslib_cli.relax(gaslib_cli.read("known"), [verdict]))
            assert gaslib_cli.solve(eased, time_limit=1e6).status == "feasible", seed
            mended += 1
    return mended
