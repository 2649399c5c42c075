"""Describes the public surface of whichever wlplanes is imported. Run it to record a release."""

import argparse
import dataclasses
import inspect
import json
from unittest import mock

import pytest_wlplanes
from compositor import eglext, plugin, testing
from compositor.base.habits import Habits
from compositor.cli.arguments import parse
from compositor.tools.audit.scenarios import SCENARIOS
from compositor.tools.checks.codes import CODES


def command_parsers():
    with mock.patch.object(argparse.ArgumentParser, "parse_known_args", autospec=True) as parsing:
        parsing.side_effect = StopIteration
        try:
            parse(["info"])
        except StopIteration:
            return parsing.call_args.args[0]._subparsers._group_actions[0].choices


def options():
    """The default and the choices of each option of each command."""
    return {
        f"{command} {flag}": [
            f"nargs={action.nargs}",
            f"default={action.default!r}",
            f"const={action.const!r}",
            *(action.choices or ()),
        ]
        for command, parser in command_parsers().items()
        for action in parser._actions
        for flag in action.option_strings or [action.dest]
        if action.help != argparse.SUPPRESS
    }


def pytest_options():
    parser = mock.Mock()
    pytest_wlplanes.pytest_addoption(parser)
    return {f"pytest {call.args[0]}": [] for call in parser.addoption.call_args_list}


def vocabulary():
    """The names that users write in options, and that their scripts look for."""
    scenarios = {f"scenario {name}": [] for name in SCENARIOS}
    codes = {f"code {code}": [rule.severity] for code, rule in CODES.items()}
    habits = {f"habit {name}": [f"default={usual!r}"] for name, usual in vars(Habits()).items()}
    return scenarios | codes | habits


def parameters(member):
    if not inspect.isfunction(member):
        return []
    listed = inspect.signature(member).parameters.values()
    return [
        f"{'*' if p.kind is p.KEYWORD_ONLY else place} {p.replace(annotation=p.empty)}"
        for place, p in enumerate(listed)
    ]


def describe(name, value):
    """One public name, and its members if it has any."""
    if isinstance(value, int):
        return {name: [hex(value)]}
    if dataclasses.is_dataclass(value):
        fields = [field.name for field in dataclasses.fields(value) if field.name[0] != "_"]
        return {name: [f"{place} {field}" for place, field in enumerate(fields)]}
    if not inspect.isclass(value) or issubclass(value, Exception):
        return {name: parameters(value)}
    # Users construct only a Session. They are handed the other objects.
    described = {name: parameters(value.__init__) if value is testing.Session else []}
    for member in dir(value):
        if not member.startswith("_"):
            described[f"{name}.{member}"] = parameters(getattr(value, member))
    return described


def optional_fields():
    """The fields that have a default. Adding one breaks nobody who builds such a value."""
    kinds = [getattr(testing, name) for name in testing.__all__]
    return {
        (f"compositor.testing.{kind.__name__}", f"{place} {field.name}")
        for kind in filter(dataclasses.is_dataclass, kinds)
        for place, field in enumerate(dataclasses.fields(kind))
        if field.default is not dataclasses.MISSING
    }


def names():
    """The parameters of each function and member, and the value of each token."""
    found = {}
    for module in plugin, testing, eglext:
        for name in module.__all__:
            found |= describe(f"{module.__name__}.{name}", getattr(module, name))
    return found


def whole():
    return options() | pytest_options() | vocabulary() | names()


if __name__ == "__main__":
    rows = (f"{json.dumps(k)}: {json.dumps(v)}" for k, v in whole().items())
    print("{", ",\n".join(rows), "}", sep="\n")
