"""Tests find a message by its code, its values and the setting that it names, not by its words."""

import contextlib
import warnings

import pytest

import spinwind as sw


def matching(messages, code, setting=None, **values):
    def agrees(message):
        facts = {"source": message.source, "start": message.start, **message.values}
        return all(facts.get(name) == value for name, value in values.items())

    named = [x for x in messages if setting is None or setting in x.settings]
    return [message for message in named if message.code == code and agrees(message)]


def warned(result, code, **facts):
    return bool(matching(result.warnings, code, **facts))


def codes(messages):
    return [message.code for message in messages]


@contextlib.contextmanager
def warns(code, category=sw.SpinwindWarning, **facts):
    """As `pytest.warns`, it raises again any warning of another code."""
    with pytest.warns(category) as raised:
        yield raised
    messages = [one.message.message for one in raised if issubclass(one.category, category)]
    assert matching(messages, code, **facts), [message.to_dict() for message in messages]
    for one in raised:
        if getattr(one.message, "code", None) != code:
            warnings.warn(one.message, stacklevel=3)


@contextlib.contextmanager
def refused(code, error=sw.InputError, **facts):
    with pytest.raises(error) as caught:
        yield caught
    assert matching([caught.value.message], code, **facts), caught.value.message.to_dict()
