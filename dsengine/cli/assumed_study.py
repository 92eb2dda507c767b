"""`dsengine assumed-study`: a plan or a rehearsal, from a few numbers and no file."""

import argparse
from dataclasses import fields

from dsengine.api.assumed import AssumedStudy, assumed_analysis
from dsengine.cli import plan
from dsengine.cli.flags import LIST
from dsengine.cli.output import occasional_progress, print_result, say
from dsengine.cli.rules import add_rule_flags
from dsengine.planning.choices import AssumedProgramme


def add_arguments(parser: argparse.ArgumentParser) -> None:
    calls = parser.add_subparsers(dest="call", required=True, metavar="plan|rehearse")
    for name, purpose in (("plan", "How many to seek."), ("rehearse", "Which rule is best.")):
        call = calls.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        add = call.add_argument_group("the programme (shares are proportions)").add_argument
        add("--patients", type=int, metavar="N", help="enrolled by closing (default: 5000)")
        add("--years", type=float, help="from the first enrolment to closing (default: 3)")
        add("--lost", type=float, metavar="SHARE", help="at closing (default: 0.25)")
        add("--recorded-mortality", type=float, metavar="SHARE", help="by a year (default: 0.03)")
        add("--mortality-of-lost", **LIST, help="by a year; one or two (default: 0.11,0.4)")
        add("--found", type=float, metavar="SHARE", help="of those sought (default: 0.77)")
        add("--analysis", metavar="JSON", help="a saved analysis; other flags override it")
        own = plan.add_keywords(call) if name == "plan" else add_rule_flags(call, rehearsed=True)
        call.set_defaults(call_arguments=[action.dest for action in own])


def run(arguments: argparse.Namespace) -> None:
    numbers = {item.name: getattr(arguments, item.name) for item in fields(AssumedProgramme)}
    study = AssumedStudy(assumed_analysis(arguments.analysis, numbers), occasional_progress())
    keywords = {name: getattr(arguments, name) for name in arguments.call_arguments}
    if arguments.call == "rehearse":
        print_result(study.rehearse(**keywords))
        return
    keywords = plan.with_costs(keywords)
    print_result(study.plan(**keywords))
    say(study.protocol(**keywords))
