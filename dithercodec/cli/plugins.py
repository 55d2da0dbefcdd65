"""The commands about plugins: list, show, check and new, and the schema that includes them."""

import inspect
import shlex
from pathlib import Path

import click

from dithercodec.cli import options, terminal
from dithercodec.config import schema, yaml_reader
from dithercodec.dithering.patterns import PATTERNS
from dithercodec.errors.exceptions import Error, unknown
from dithercodec.registry import discovery, formats
from dithercodec.registry.contracts import CONTRACTS, Format, Metric, Pattern, Plugin
from dithercodec.registry.parameters import REQUIRED, Parameter, describe, description, key_of, parameters
from dithercodec.registry.scaffold import write_package
from dithercodec.signals.layout import MEDIUM_NOUNS
from dithercodec.system.limits import DEFAULT_LIMITS


def _all_names() -> list[str]:
    return sorted({name for contract in CONTRACTS.values() for name in discovery.entries(contract)})


names = click.argument(
    "words", metavar="[KIND] NAME", nargs=-1, required=True, shell_complete=options.completing(_all_names)
)


@click.group()
def plugins() -> None:
    """List, show, check and create plugins."""


@plugins.command("list")
@click.argument("kind", required=False)
def list_plugins(kind: str | None) -> None:
    """List the installed plugins, and any that are broken."""
    for contract in _contracts(kind):
        formulas = PATTERNS.items() if contract is Pattern else ()
        rows: list[tuple[str, str]] = [(name, schema.purpose(formula.numbers)) for name, formula in formulas]
        for name, loaded in discovery.load_all(contract).items():
            entry = discovery.entries(contract)[name][0]
            origin = "" if discovery.is_built_in(entry) else f" [{discovery.provider(entry)}]"
            rows.append((name, f"BROKEN: {loaded}" if isinstance(loaded, Error) else schema.purpose(loaded) + origin))
        terminal.say(f"{contract.kind}s")
        terminal.table(rows, "  ")


@plugins.command()
@names
def show(words: tuple[str, ...]) -> None:
    """Show what a plugin is for, and its parameters."""
    for name, cls in _matching(words):
        media = " and ".join(MEDIUM_NOUNS[medium] for medium in cls.media)
        terminal.say(f"{name}: a {cls.kind} for {media}, from {discovery.provider(discovery.entries(cls)[name][0])}")
        for line in (inspect.getdoc(cls) or "").splitlines():
            terminal.say(f"  {line}")
        if issubclass(cls, Metric):
            needs = "needs a reference" if cls.needs_reference else "needs no reference"
            terminal.say(f"  Unit: {cls.unit or 'none'}; {cls.better} is better; {needs}.")
        if issubclass(cls, Format):
            terminal.say(f"  Suffixes: {', '.join(cls.suffixes)}; {_directions(cls)}.")
        rows = [(key, _in_words(parameter)) for key, parameter in parameters(cls).items()]
        terminal.say("parameters" if rows else "no parameters")
        terminal.table(rows, "  ")


@plugins.command()
@names
@click.option("--set", "assignments", multiple=True, metavar="KEY=VALUE", help="A parameter to check it with.")
def check(words: tuple[str, ...], assignments: tuple[str, ...]) -> None:
    """Run the conformance checks of a plugin's contract."""
    from dithercodec import testing

    values = {key_of(key): yaml_reader.parse_value(value, DEFAULT_LIMITS) for key, value in options.pairs(assignments)}
    for name, cls in _matching(words):
        with options.as_usage():
            plugin = discovery.instantiate(cls, values)
        testing.check(plugin)
        terminal.say(f"the {cls.kind} {name!r} passes")


@plugins.command()
@click.argument("kind", type=click.Choice(list(CONTRACTS)))
@click.argument("name")
@click.option("-o", "--output", metavar="FOLDER", type=click.Path(path_type=Path), help="By default dithercodec-NAME.")
@options.force
def new(kind: str, name: str, output: Path | None, force: bool) -> None:
    """Write a package for a new plugin, ready to install."""
    with options.as_usage():
        folder = write_package(kind, key_of(name), output, force)
    terminal.say(f"wrote {folder}. Install it with: pip install -e {shlex.quote(f'{folder}/')}")


@click.command("schema")
def schema_command() -> None:
    """Print the JSON Schema of a YAML pipeline, for editors."""
    terminal.show_json(schema.pipeline_schema())


COMMANDS = (plugins, schema_command)


def _directions(format: type[Format]) -> str:
    reads, writes = formats.defines(format, "read"), formats.defines(format, "write")
    if reads and writes:
        return "read and written"
    return "only read" if reads else "only written"


def _in_words(parameter: Parameter) -> str:
    if parameter.default is REQUIRED:
        default = "required"
    else:
        default = "optional" if parameter.default is None else f"default {parameter.default}"
    return f"{describe(parameter.annotation)}; {default}. {description(parameter.annotation)}"


def _contracts(kind: str | None) -> list[type[Plugin]]:
    if kind is None:
        return list(CONTRACTS.values())
    if key_of(kind).removesuffix("s") not in CONTRACTS:
        raise click.UsageError(str(unknown("kind", kind, CONTRACTS)))
    return [CONTRACTS[key_of(kind).removesuffix("s")]]


def _matching(words: tuple[str, ...]) -> list[tuple[str, type[Plugin]]]:
    """The plugins called NAME: one, unless several kinds use the name."""
    if len(words) > 2:
        raise click.UsageError("give one name, with its kind in front if need be")
    name, contracts = key_of(words[-1]), _contracts(words[0] if len(words) == 2 else None)
    found = [(name, discovery.load(contract, name)) for contract in contracts if name in discovery.entries(contract)]
    if not found and name in PATTERNS:
        raise click.UsageError(f"the pattern {name!r} is part of the format, and no plugin. It has no parameters")
    if not found:
        installed = {name for contract in contracts for name in discovery.entries(contract)}
        raise click.UsageError(str(unknown("plugin", words[-1], installed, "Installed")))
    return found
