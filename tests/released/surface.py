"""Describes the public surface of whichever wlplanes is imported. Run it to record a release."""

import argparse
import dataclasses
import inspect
import json
from unittest import mock

from compositor import plugin, testing
from compositor.cli.arguments import parse


def options():
    """The choices of each option of each command."""
    with mock.patch.object(argparse.ArgumentParser, "parse_known_args", autospec=True) as parsing:
        parsing.side_effect = StopIteration
        try:
            parse(["info"])
        except StopIteration:
            commands = parsing.call_args.args[0]._subparsers._group_actions[0].choices
    return {
        f"{command} {flag}": [f"nargs={action.nargs}", *(action.choices or ())]
        for command, parser in commands.items()
        for action in parser._actions
        for flag in action.option_strings
        if action.help != argparse.SUPPRESS
    }


def parameters(member):
    if not inspect.isfunction(member):
        return []
    listed = inspect.signature(member).parameters.values()
    return [
        f"{'*' if p.kind is p.KEYWORD_ONLY else place} {p.replace(annotation=p.empty)}"
        for place, p in enumerate(listed)
    ]


def names():
    """The parameters of each function and member."""
    found = {}
    for module in plugin, testing:
        for name in module.__all__:
            value, prefix = getattr(module, name), f"{module.__name__}.{name}"
            found[prefix] = parameters(value.__init__ if name == "Session" else value)
            if dataclasses.is_dataclass(value):
                found[prefix] = [f"{n} {f.name}" for n, f in enumerate(dataclasses.fields(value))]
            elif inspect.isclass(value) and not issubclass(value, Exception):
                public = (member for member in dir(value) if not member.startswith("_"))
                found |= {f"{prefix}.{m}": parameters(getattr(value, m)) for m in public}
    return found


if __name__ == "__main__":
    rows = (f"{json.dumps(k)}: {json.dumps(v)}" for k, v in (options() | names()).items())
    print("{", ",\n".join(rows), "}", sep="\n")
