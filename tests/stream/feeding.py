"""Cuts a record into chunks, and gathers what a stream gives for them."""

import warnings
from itertools import pairwise

import numpy as np
import pandas as pd

import spinwind as sw
from tests.archive.records import BOX
from tests.twins.faults import Record


def smooth(rows=3000, seed=1, **choices):
    """A record whose gusts last some seconds, so that spikes stand out."""
    noise = np.random.default_rng(seed).normal(size=(3, rows + 39))
    gusts = np.array([np.convolve(one, np.ones(40), "valid") for one in noise]) / 40**0.5
    return Record((9 + gusts[0], 8 + 5 * gusts[1], 2 + 3 * gusts[2]), BOX, **choices)


def arrays(frame):
    return {name: values.to_numpy() for name, values in frame.items()}


def cut(frame, cuts):
    """Dicts of arrays. `cuts` are the places of the cuts, or the length of every chunk."""
    places = range(cuts, len(frame), cuts) if isinstance(cuts, int) else sorted(cuts)
    columns = arrays(frame)
    return [
        {name: values[start:end] for name, values in columns.items()}
        for start, end in pairwise([0, *places, len(frame)])
    ]


def with_warnings(work):
    with warnings.catch_warnings(record=True, action="always") as raised:
        return work(), [one.message.message for one in raised]


def streamed(chunks, turbine, restarts=(), **options):
    """All periods, with the stream's record. It restarts before the chunks of those numbers."""
    stream, tables = sw.Stream(turbine, **options), []
    for number, chunk in enumerate(chunks):
        if number in restarts:
            stream = sw.Stream.from_bytes(stream.to_bytes(), turbine)
        tables.append(stream.push(chunk))
    table = pd.concat([*filter(len, tables), stream.close()])
    table.attrs["spinwind"] = stream.record
    return table


def assert_as_process(frame, chunks, turbine, restarts=(), lateness=0, **options):
    """The same periods, counts and warnings. Gives the table."""
    whole, said = with_warnings(lambda: sw.process(frame, turbine, **options))
    table, raised = with_warnings(
        lambda: streamed(chunks, turbine, restarts, lateness=lateness, **options)
    )
    pd.testing.assert_frame_equal(table, whole, rtol=1e-9, atol=1e-9)
    ours, theirs = table.attrs["spinwind"], whole.attrs["spinwind"]
    assert ours["rejected"] == theirs["rejected"] | {"late": 0}
    for key in ("rows", "interval", "doubts", "turbine"):
        assert ours[key] == theirs[key]
    about_periods = {text for text in said if not text.startswith("the DataFrame")}
    assert about_periods <= set(raised)
    assert bool(ours["warnings"]) == bool(said)
    return table
