"""Parse the command line, and turn expected failures into messages."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from feederplan.errors import FeederplanError, InputError, disk_trouble
from feederplan.home import RESULTS, STUDY_FILE
from feederplan.version import VERSION

_OF_TABLES = {
    "nominal_kv": ("KV", "the voltage, where plain tables give none"),
    "columns": ("from,to,r,x,p,q", "the columns of a table with no header, or what headers mean, as in N1=from"),
    "units": ("r=ohm,p=kW", "the units that headers leave out"),
    "sheets": ("NAME,NAME", "the sheets that hold the feeder"),
    "open_branches": ("[[5,8],[7,4]]", "pairs of buses whose line is open"),
}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="feederplan", description="Site and size wind, PV and storage on a distribution feeder."
    )
    parser.add_argument("--version", action="version", version=VERSION)
    commands = parser.add_subparsers(dest="command", required=True)

    text = "Write a commented study that fits a feeder."
    init = commands.add_parser("init", help=text, description=text)
    init.add_argument("folder", metavar="DIR", type=Path, help="the study's folder")
    one_or_many = init.add_mutually_exclusive_group()
    one_or_many.add_argument(
        "--feeders", metavar="PATH", help="for many feeders: a folder of networks, or one that has several slacks"
    )
    one_or_many.add_argument(
        "--network",
        metavar="FILE",
        default="case33bw",
        help="a file such as Master.dss, a folder of CSV files, or a name in pandapower.networks (default: case33bw)",
    )
    init.add_argument(
        "--for",
        dest="owner",
        choices=("site", "utility"),
        default="site",
        help="a site builds for its own bill (default); a utility wants the least cost of holding its limits",
    )
    init.add_argument("--currency", metavar="CODE", default="CNY", help="the prices: CNY (default), EUR or USD")
    init.add_argument(
        "--per-euro", metavar="RATE", type=float, help="for any other currency: convert the prices in EUR at this rate"
    )
    init.add_argument("--branches", metavar="FILE", help="the branch table, where the network is a CSV table of buses")
    init.add_argument("--slack-bus", metavar="BUS", help="plan only the part that this bus feeds")
    init.add_argument("--join-slacks", action="store_true", help="treat slacks of equal voltage as one substation")
    for key, (example, text) in _OF_TABLES.items():
        init.add_argument(_flag(key), metavar=example, help=text)

    texts = {
        "check": "Validate the config and the inputs, and say what was read.",
        "run": "Run the workflow. Other flags and targets go to Snakemake, such as -n, --cores 1 or studies.",
        "connect": "Answer a request to connect: firm capacity, curtailment if flexible, and the cheapest upgrade.",
    }
    further = {
        "check": "[--plot FILE]",
        "run": "[SNAKEMAKE ARGUMENTS]",
        "connect": "--bus BUS --technology NAME --kw KW",
    }
    for name, text in texts.items():
        usage = f"feederplan {name} [DIR] [--configfile FILE ...] {further[name]}"
        epilog = f"DIR is the study's folder (default: this one). Its {STUDY_FILE}, if any, is laid over the defaults."
        command = commands.add_parser(name, help=text, description=text, usage=usage, epilog=epilog, allow_abbrev=False)
        command.add_argument(
            "--configfile",
            "--configfiles",
            metavar="FILE",
            type=Path,
            nargs="+",
            action="extend",
            default=[],
            help="further config, laid over the study's",
        )
        if name == "check":
            command.add_argument("--plot", metavar="FILE", type=Path, help="draw the series as read, in a .png or .pdf")
        if name == "connect":
            text = "pv, wind, storage, one of your own, or load"
            command.add_argument("--bus", required=True, help="where it connects: a number or a name")
            command.add_argument("--technology", metavar="NAME", required=True, help=text)
            command.add_argument("--kw", type=float, required=True, help="its rated power")
    return parser


def _flag(key: str) -> str:
    return f"--{key.replace('_', '-')}"


def _table_keys(options: argparse.Namespace) -> dict[str, Any]:
    """Each flag takes its key's YAML, or a short form without brackets: `from,to,r,x` and `r=ohm,x=ohm`."""
    from feederplan.config.yaml_files import parse_yaml

    keys: dict[str, Any] = {}
    for key in _OF_TABLES:
        if (text := getattr(options, key)) is None:
            continue
        if key != "nominal_kv" and not text.startswith(("[", "{")):
            text = f"{{{text.replace('=', ': ')}}}" if "=" in text else f"[{text}]"
        keys |= parse_yaml(f"{key}: {text}", _flag(key))
    return keys


def _init(options: argparse.Namespace) -> str:
    from feederplan.command.init import init_study
    from feederplan.command.init_feeders import init_feeders

    keys = _table_keys(options) | {key: getattr(options, key) for key in ("owner", "currency", "per_euro")}
    if options.feeders is None:
        return init_study(
            options.folder, options.network, options.branches, options.slack_bus, options.join_slacks, **keys
        )
    if options.branches or options.slack_bus:
        raise InputError("--branches and --slack-bus are for one network. Leave them out with --feeders.")
    return init_feeders(options.folder, options.feeders, join_slacks=options.join_slacks or None, **keys)


def _study(words: list[str], extra: list[Path]) -> tuple[Path, list[Path], list[str]]:
    """The working directory, the config files, and the words that are left."""
    from feederplan.pipeline.arguments import require_no_target

    folder, files = Path(), []
    if words and not words[0].startswith("-"):
        first = Path(words[0])
        if first.is_dir() and not first.is_relative_to(RESULTS):
            folder, words = first, words[1:]
            if not (folder / STUDY_FILE).is_file() and not extra and not (folder / "Snakefile").is_file():
                raise InputError(f"{folder} has no {STUDY_FILE}. Write one with: feederplan init {folder}")
        elif first.suffix in (".yaml", ".yml") and not first.is_relative_to(RESULTS):
            files, words = [first], words[1:]
    require_no_target(extra)
    own = [folder / STUDY_FILE] if (folder / STUDY_FILE).is_file() else []
    return folder.resolve(), [path.resolve() for path in (*own, *files, *extra)], words


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _parser()
    options, rest = parser.parse_known_args(arguments)
    try:
        if options.command == "init":
            print(_init(parser.parse_args(arguments)))
            return 0
        folder, files, rest = _study(rest, options.configfile)
        if options.command == "run":
            from feederplan.command.run import run_workflow

            return run_workflow(folder, files, rest)
        if rest:
            raise InputError(f"{rest[0]} is no study folder, config file or option of feederplan {options.command}.")
        if options.command == "connect":
            from feederplan.command.connect import connect_study

            print(connect_study(folder, files, options.bus, options.technology, options.kw))
            return 0
        from feederplan.command.check import check_study

        print(check_study(folder, files, options.plot and options.plot.resolve()))
        return 0
    except FeederplanError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 1
    except OSError as error:
        print(f"Error: {disk_trouble(error) or error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("Stopped by Ctrl-C.", file=sys.stderr)
        return 130
