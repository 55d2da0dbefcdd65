"""The files or signals that an analysis is run on."""

import os
from collections.abc import Iterable, Iterator

from dithercodec.errors.exceptions import InputError
from dithercodec.reader import read
from dithercodec.signals.signal import Signal
from dithercodec.system import files
from dithercodec.system.limits import Limits

Source = str | os.PathLike[str] | Signal


def each_source(sources: Source | Iterable[Source], limits: Limits) -> Iterator[tuple[str, Signal]]:
    """Each source's name and signal. A file is read only when its turn comes."""
    for place, source in enumerate([sources] if isinstance(sources, str | os.PathLike | Signal) else sources, 1):
        name = f"signal {place}" if isinstance(source, Signal) else files.name_of(source)
        signal = source if isinstance(source, Signal) else read(source, limits=limits)
        if not signal.layout.size:
            raise InputError("there are no samples to measure").at(name)
        yield name, signal
