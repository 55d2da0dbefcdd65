"""The command that starts the studio."""

import os
import threading
from importlib.util import find_spec

import click

from dithercodec.cli import options, terminal
from dithercodec.config import yaml_reader
from dithercodec.errors.exceptions import Error, missing_extra
from dithercodec.system.limits import Limits


@click.command()
@click.argument("paths", metavar="[FILE]...", nargs=-1, type=click.Path(readable=False))
@click.option(
    "-c",
    "--config",
    metavar="FILE|PRESET",
    help=f"The pipeline to begin with: a YAML file, or one of {', '.join(yaml_reader.presets())}.",
)
@click.option("--port", type=click.IntRange(0, 65535), metavar="N", help="Default: 8537, or else any that is free.")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
@options.limit
def studio(paths: tuple[str, ...], config: str | None, port: int | None, no_browser: bool, limits: Limits) -> None:
    """See and hear the dither in a browser.

    The page is served to this machine alone, until Ctrl-C. Without a FILE, it opens on a sample picture and sound.
    It needs the extra 'studio'.
    """
    if not find_spec("aiohttp"):
        raise missing_extra("the studio needs aiohttp", "studio")
    import webbrowser

    from dithercodec.studio.server import serve
    from dithercodec.studio.workspace import opened_workspace

    def announce(address: str) -> None:
        terminal.say("The studio is at this address. Ctrl-C stops it.", aside=True)
        terminal.say(address)
        if not no_browser:  # a browser in the terminal would not return until it is closed
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    with opened_workspace(paths, config, limits) as workspace:
        for problem in workspace.problems:
            terminal.fail(problem)
        if not workspace.files.all():
            raise Error("there is no file to show")
        serve(workspace, port, announce)
    if click.get_current_context().obj:  # this process is ours, and Python would wait for a plugin that is still busy
        os._exit(0)
