"""Lists what a build exports. `python tests/support/interface.py` prints the record that a release keeps."""

import inspect
import json
from importlib import import_module

MODULES = [
    *("flintibp", "flintibp.matrices", "flintibp.modular", "flintibp.reference"),
    *("sympy_bridge", "sympy_bridge.testing"),
]


def parameters_of(function):
    """The name, kind and default of each. A default that is no plain value counts only as present."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None

    def default(value):
        if value is inspect.Parameter.empty:
            return None
        return repr(value) if value is None or isinstance(value, int | str | tuple) else "optional"

    return [[item.name, item.kind.name, default(item.default)] for item in parameters if item.name != "self"]


def exported_names():
    names = {}
    for module in map(import_module, MODULES):
        for name in module.__all__:
            item, path = getattr(module, name), f"{module.__name__}:{name}"
            names[path] = parameters_of(item) if inspect.isfunction(item) or inspect.isclass(item) else None
            for member in vars(item) if inspect.isclass(item) and item.__module__ != "builtins" else ():
                if not member.startswith("_"):
                    value = getattr(item, member)
                    names[f"{path}.{member}"] = parameters_of(value) if inspect.isroutine(value) else None
    return names


def command_flags():
    from flintibp.command.arguments import build_parser

    commands = build_parser()._subparsers._group_actions[0].choices
    return {
        name: {
            flag: action.choices and list(action.choices)
            for action in parser._actions
            for flag in action.option_strings
        }
        for name, parser in commands.items()
    }


if __name__ == "__main__":
    sections = {"names": exported_names(), "flags": command_flags()}
    blocks = [
        f'"{title}": {{\n' + ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in items.items())
        for title, items in sections.items()
    ]
    print("{" + "\n},\n".join(blocks) + "\n}}")
