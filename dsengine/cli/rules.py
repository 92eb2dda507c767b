"""The flags of the commands that compare rules for whom to trace."""

import argparse
import re

from dsengine.cli.flags import LIST


class _AddRule(argparse.Action):
    """Gathers NAME: CONDITION by name. A condition without a name is a rule of its own."""

    def __call__(self, _: object, arguments: argparse.Namespace, text: object, *__: object) -> None:  # type: ignore[override]
        named = re.fullmatch(r"([^:<>=]+):(.*)", str(text), re.DOTALL)
        name, condition = map(str.strip, named.groups() if named else (str(text), str(text)))
        arguments.rules = arguments.rules or {}
        arguments.rules.setdefault(name, []).extend(filter(None, [condition]))


def add_rule_flags(parser: argparse.ArgumentParser, rehearsed: bool) -> list[argparse.Action]:
    """Each is a keyword of the call."""
    add = parser.add_argument_group("the rules").add_argument
    meaning = 'as "low CD4: CD4 <= 200" or "everyone:"; repeat a name to add a condition to it'
    flags = [
        add(
            "--rule",
            "--rules",
            dest="rules",
            action=_AddRule,
            metavar="NAME:CONDITION",
            help=meaning,
        )
    ]
    if not rehearsed:
        return flags
    return [
        *flags,
        add("--number", **LIST, help="dropouts found in each study (default: three budgets)"),
        add("--replicates", type=int, metavar="N", help="studies under each rule (default: 200)"),
        add("--workers", type=int, metavar="N", help="processes (default: one for each core)"),
        add("--scheduler", metavar="ADDRESS", help="of a Dask cluster, which gets patient data"),
    ]
