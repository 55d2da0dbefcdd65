"""The options that several commands share, and the objects that they turn into."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import click
from msgspec import Meta

from dithercodec.config import yaml_reader
from dithercodec.config.overrides import split_key
from dithercodec.dithering.patterns import PATTERNS
from dithercodec.errors.exceptions import ConfigError, unknown
from dithercodec.materials.material import Job
from dithercodec.materials.picture import Picture
from dithercodec.materials.sound import Sound
from dithercodec.registry import discovery
from dithercodec.registry.contracts import CONTRACTS, Pattern
from dithercodec.registry.parameters import convert, key_of, parameters
from dithercodec.system.cluster import dask_executor
from dithercodec.system.limits import DEFAULT_LIMITS, Limits
from dithercodec.system.parallel import thread_pool

if TYPE_CHECKING:
    from dithercodec.pipeline import Pipeline

F = TypeVar("F", bound=Callable[..., Any])
Flags = dict[str, Any]

_PREPARING = {
    "palette": ("P", "Pictures, instead of --bits: '#000,#fff,#f00', a file, auto:N, or a name, such as epaper-bwr."),
    "gamut": ("fit|clip", "Make black and white those of the palette, or keep absolute colours. Default: fit."),
    "size": ("WxH", "Pictures: resize first. In 384x or x480, the other side follows."),
    "fit": ("contain|cover|stretch", "Pad, crop or distort to the size. Default: contain."),
    "rotate": ("90|180|270|auto", "Pictures: turn clockwise. auto turns by 90 if that suits the size."),
    "background": ("COLOUR", "Pictures: flatten alpha onto this, and pad with it."),
    "gamma": ("G", "Pictures: above 1 lightens, below 1 darkens."),
    "rate": ("HZ", "Sound: resample first. Needs the extra 'resample'."),
    "gain": ("DB", "Sound: change the level first."),
}
"""Each flag's metavar and help."""
PIPELINE_FLAGS = (
    *_PREPARING,
    "preview",
    "bits",
    "max_error",
    "rel_error",
    "per_sigma",
    "noise",
    "dither",
    "lambda",
    "pattern",
    "quantizer",
    "coder",
    "seed",
    "still",
    "linear",
    "grey",
    "keep_silence",
    "keep_flat",
    "keep",
    "portable",
)


@contextmanager
def as_usage() -> Iterator[None]:
    """A bad setting on the command line is wrong usage, where in a file it is bad input."""
    try:
        yield
    except ConfigError as error:
        raise click.UsageError(str(error)) from error


def together(*decorators: Callable[[F], F]) -> Callable[[F], F]:
    def apply(function: F) -> F:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def completing(names: Callable[[], Iterable[str]]) -> Callable[..., list[str]]:
    return lambda _context, _parameter, start: [name for name in names() if name.startswith(start)]


def plugin(flag: str, kind: str, help: str, **settings: Any) -> Callable[[F], F]:
    complete = completing(lambda: discovery.entries(CONTRACTS[kind]))
    return click.option(flag, metavar="NAME", help=help, shell_complete=complete, **settings)


def pairs(texts: Iterable[str]) -> Iterator[tuple[str, str]]:
    for text in texts:
        key, equals, value = text.partition("=")
        if not (key and equals and value):
            raise click.UsageError(f"expected KEY=VALUE, not {text!r}")
        yield key.strip(), value


def _limits(_context: click.Context, _parameter: click.Parameter, texts: tuple[str, ...]) -> Limits:
    limits, known = DEFAULT_LIMITS, parameters(Limits)
    with as_usage():
        for key, value in pairs(texts):
            if key_of(key) not in known:
                raise unknown("limit", key, known)
            limits = replace(limits, **{known[key_of(key)].field: convert(key, value, Annotated[int, Meta(ge=0)])})
    return limits


force = click.option("-f", "--force", is_flag=True, help="Replace an existing output.")
quiet = click.option("-q", "--quiet", is_flag=True, help="Print only warnings and errors.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
limit = click.option(
    "--limit",
    "limits",
    multiple=True,
    metavar="KEY=N",
    callback=_limits,
    help=f"Change a limit: {', '.join(parameters(Limits))}.",
)
threads = click.option(
    "--threads",
    type=click.IntRange(1),
    metavar="N",
    help="The output is the same. Default: the processors, up to 4 for one file.",
)
scheduler = click.option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster that sees the same files.")
assignments = click.option(
    "--set", "assignments", multiple=True, metavar="KEY=VALUE", help="Any other setting, such as dither.alpha=0.2."
)
running = together(threads, scheduler, limit, quiet)
coder = plugin("--coder", "coder", "The entropy coder. Default: context.")
portable = click.option(
    "--portable/--no-portable",
    default=None,
    help="Write only what the C and JavaScript decoders read. Screenshots get larger. Default: off.",
)
_FOLLOWING = (
    click.option(
        "--rel-error",
        metavar="R",
        help="Instead of --bits: the largest error, as a share of each sample's size. "
        "With --max-error, the larger of the two holds.",
    ),
    click.option(
        "--per-sigma",
        metavar="Q",
        help="Pictures, instead of --bits: Q steps to a deviation of the noise. Default: 4, for measurements.",
    ),
    click.option(
        "--noise",
        metavar="even|photon",
        help="With --per-sigma: one step for a frame, or one that follows the brightness. Default: even.",
    ),
)
"""The options for a step that follows the signal, whose levels no ordinary file can hold."""
_KEEPING = (
    click.option(
        "--keep-flat/--no-keep-flat",
        default=None,
        help="Pictures: keep areas of pure black or white pure. Default: on, but off for video.",
    ),
    click.option("--keep", multiple=True, metavar="V", help="Keep every sample of this value exact; may be repeated."),
)


def pipeline(job: Job) -> Callable[[F], F]:
    """The options that make a pipeline, with the defaults that `job` has."""

    def default(key: str) -> str:
        pictures, sound = (_in_words(material.defaults(job)[key]) for material in (Picture, Sound))
        return f"Default: {pictures} for pictures, {sound} for sound." if pictures != sound else f"Default: {sound}."

    sound_bits = "16 for sound" if job == "reduce" else "16 for sound (12 from 16-bit, 6 from 8-bit)"
    return together(
        click.option(
            "-c",
            "--config",
            metavar="FILE|PRESET",
            help=f"A YAML pipeline, or one of {', '.join(yaml_reader.presets())}.",
        ),
        click.option(
            "--bits",
            metavar="N",
            help=f"Bits per sample, or for each colour: 5,6,5. "
            f"Default: 4 for pictures (8 from deeper ones), {sound_bits}.",
        ),
        click.option(
            "--max-error",
            metavar="E",
            help="Instead of --bits: the largest error, in sample values. 0 is lossless."
            + " Default for video: 2 at 8 bits, 8 at 10." * (job == "encode"),
        ),
        *(_FOLLOWING if job == "encode" else ()),
        plugin("--dither", "dither", f"The dither's distribution. {default('dither')}"),
        click.option(
            "--lambda", metavar="L", help="From 0, no dither, to 1, full dither. With --dither l1 or l2 alone: 0.45."
        ),
        click.option(
            "--pattern",
            metavar="NAME|FILE",
            shell_complete=completing(lambda: [*PATTERNS, *discovery.entries(Pattern)]),
            help=f"One of {', '.join(PATTERNS)}, a plugin, or a picture of thresholds. {default('pattern')}",
        ),
        plugin("--quantizer", "quantizer", "How the levels are chosen. Default: uniform."),
        click.option("--seed", metavar="N", help="Default: made from the content."),
        click.option(
            "--still/--fresh",
            default=None,
            help="One dither for all frames, or one for each. Default: fresh, but still with options for the look.",
        ),
        click.option("--linear/--no-linear", default=None, help="Pictures: mix levels in linear light. Default: off."),
        click.option(
            "--grey/--no-grey",
            "--gray/--no-gray",
            "grey",
            default=None,
            help="Pictures: convert to grey first. Default: off.",
        ),
        click.option(
            "--keep-silence/--no-keep-silence", default=None, help="Sound: keep long runs of zeros silent. Default: on."
        ),
        *(click.option(f"--{name}", metavar=metavar, help=text) for name, (metavar, text) in _PREPARING.items()),
        click.option("--preview", is_flag=True, default=None, help="Write the colours that the inks really show."),
        *(_KEEPING if job == "encode" else ()),
        plugin("--metric", "metric", "A metric to report; may be repeated.", multiple=True),
        assignments,
    )


def _in_words(value: str | dict[str, Any]) -> str:
    return value if isinstance(value, str) else f"{value['name']} at lambda {value['lambda']}"


def overrides(flags: Flags) -> dict[str, Any]:
    """The settings that the flags make, as `Pipeline.override` takes them."""
    given = [(key_of(name), flags[name]) for name in PIPELINE_FLAGS if flags.get(name) not in (None, ())]
    given += [("metrics", flags["metric"])] if flags.get("metric") else []
    with as_usage():
        given += [(key, yaml_reader.parse_value(value, DEFAULT_LIMITS)) for key, value in pairs(flags["assignments"])]
    refuse_repeats(key for key, _ in given)
    return dict(given)


def refuse_repeats(keys: Iterable[str]) -> None:
    seen = set()
    for key in keys:
        if split_key(key) in seen:
            raise click.UsageError(f"{key} is set twice")
        seen.add(split_key(key))


def build_pipeline(flags: Flags) -> "Pipeline":
    """Flags override the YAML file, which overrides the defaults."""
    from dithercodec.pipeline import Pipeline

    base = Pipeline.from_yaml(flags["config"], limits=flags["limits"]) if flags["config"] else Pipeline()
    with as_usage():
        return base.override(overrides(flags))


def executor(flags: Flags) -> AbstractContextManager[Executor | None]:
    if not flags.get("scheduler"):
        return thread_pool(flags["threads"]) if flags["threads"] else nullcontext()
    if flags["threads"]:
        raise click.UsageError("--threads does not apply with --scheduler: each worker has its own")
    return dask_executor(flags["scheduler"])
