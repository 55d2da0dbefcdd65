"""The `dithercodec` command: parse, call the library, print."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from dithercodec.cli import file_commands, terminal
from dithercodec.errors.exceptions import Error
from dithercodec.errors.notices import collecting
from dithercodec.kernels.rounding_kernel import instruction_set
from dithercodec.system import files
from dithercodec.version import VERSION


@contextmanager
def _escaping_usage() -> Iterator[None]:
    """click prints a usage error itself, with the user's words in it."""
    try:
        yield
    except click.exceptions.NoArgsIsHelpError:
        raise
    except click.UsageError as error:
        raise click.UsageError(terminal.escaped(error.format_message()), error.ctx) from error


class _Commands(click.Group):
    def parse_args(self, context: click.Context, arguments: list[str]) -> list[str]:
        context.meta["arguments"] = tuple(arguments)  # a report says how it was made
        with _escaping_usage():
            return super().parse_args(context, arguments)

    def list_commands(self, context: click.Context) -> list[str]:
        """All commands. Those that do not work through files are loaded only now, so the others start sooner."""
        from dithercodec.cli import analysis_commands, design, measure, plugins, studio

        for command in (*analysis_commands.COMMANDS, design.design, measure.measure, studio.studio, *plugins.COMMANDS):
            self.add_command(command)
        return super().list_commands(context)

    def get_command(self, context: click.Context, name: str) -> click.Command | None:
        return self.commands[name] if name in self.commands or name in self.list_commands(context) else None

    def invoke(self, context: click.Context) -> Any:
        try:
            with _escaping_usage():
                return super().invoke(context)
        except KeyboardInterrupt:
            if not context.obj:  # called with arguments by a program, whose process this is
                raise
            # Python would wait for the other threads, and a kernel or a plugin may keep one for long.
            print("\nAborted!", file=sys.stderr, flush=True)
            files.discard_drafts()
            os._exit(1)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(VERSION, message=f"dithercodec %(version)s ({instruction_set()} kernels)")
def commands() -> None:
    """Dithered codecs for pictures, sound and video: a bounded error, no bands or spurs, small files.

    Exit status: 0 done, 1 bad input or a failed file, 2 wrong usage.
    """


for command in file_commands.COMMANDS:
    commands.add_command(command)


def main(arguments: list[str] | None = None) -> None:
    """Run a command and exit. DITHERCODEC_DEBUG=1 lets an error keep its traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a file's name need not be valid text
    with collecting() as warnings:
        try:
            commands.main(arguments, prog_name="dithercodec", obj=arguments is None)
        except Exception as error:
            if os.environ.get("DITHERCODEC_DEBUG"):
                raise
            if isinstance(error.__cause__, BrokenPipeError):  # the reader has had enough, as a player or `head` may
                os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # or Python would complain as it flushes
                sys.exit(0)
            unexpected = f"{type(error).__name__}: {error}. Set DITHERCODEC_DEBUG=1 to see where"
            terminal.fail(str(error) if isinstance(error, Error) else unexpected)
            sys.exit(1)
        finally:
            terminal.warn(warnings)
