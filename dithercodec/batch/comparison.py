"""The files of two folders, paired by name for `measure`."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path, PurePath

from dithercodec.analysis.scores import measure
from dithercodec.batch.albums import place_in_album
from dithercodec.batch.routes import is_known
from dithercodec.errors.exceptions import Error, InputError
from dithercodec.errors.notices import collecting
from dithercodec.prepare.seams import differ_only_in_length, joined, split, track_ends
from dithercodec.prepare.sound import resampled
from dithercodec.reader import is_sound
from dithercodec.signals.signal import Signal
from dithercodec.system import files
from dithercodec.system.limits import Limits

Opener = Callable[[Path, ExitStack], Signal]
"""Opens a file as a signal, which can be read until the stack is closed."""


def files_in(folder: Path) -> list[Path]:
    """The files under `folder` whose suffix names a format, in the order of an album. Hidden ones are left out."""
    found = (path for path in folder.rglob("*") if path.is_file() and is_known(files.suffix_of(path)))
    shown = (path for path in found if not any(name[0] == "." for name in path.relative_to(folder).parts))
    return sorted(shown, key=lambda path: (path.parent, place_in_album(path)))


class References:
    """The folder of originals. Close `stack` when the comparison is over."""

    def __init__(self, folder: Path, opener: Opener, limits: Limits) -> None:
        self._folder, self._open, self._limits = folder, opener, limits
        self.paths = files_in(folder)
        self.unmatched = dict.fromkeys(self.paths)
        self._by_stem = defaultdict(list)
        for path in self.paths:
            self._by_stem[_without_suffixes(path)].append(path)
        self.stack = ExitStack()
        self._album: tuple[Path, int] | None = None
        self._tracks: dict[Path, Signal] = {}

    def match(self, name: PurePath) -> Path:
        """The original of the file `name` of the other folder: the same path, with the same or another suffix."""
        same = self._folder / name
        candidates = self._by_stem[_without_suffixes(same)]
        closest = [path for path in candidates if path in (same, same.with_suffix(""))] or candidates
        if len(closest) != 1:
            found = " or ".join(map(str, closest))
            raise InputError(f"its reference could be {found}" if found else f"it has no reference in {self._folder}")
        self.unmatched.pop(closest[0], None)
        return closest[0]

    def nearer_track(self, path: Path, master: Signal, mix: Signal) -> Signal | None:
        """The `mix` at `path` as `--gapless` resamples it, if that is nearer to `master` than it is by itself."""
        if not (master.layout.size and master.layout.rate) or master.layout.rate == mix.layout.rate:
            return None
        track = self._within_album(path, master.layout.rate)
        if track is None or track.layout.shape != master.layout.shape:
            return None
        return track if measure(master, track, "mse")["mse"] < measure(master, mix, "mse")["mse"] else None

    def _within_album(self, path: Path, rate: int) -> Signal | None:
        if self._album != (path.parent, rate):
            self.stack.close()
            self._album, self._tracks = (path.parent, rate), {}
            with suppress(Error), collecting():
                self._tracks = dict(self._resampled_together(path.parent, rate))
        return self._tracks.get(path)

    def _resampled_together(self, folder: Path, rate: int) -> Iterator[tuple[Path, Signal]]:
        paths = [path for path in self.paths if path.parent == folder and is_sound(path)]
        tracks = [self._open(path, self.stack) for path in paths]
        if len(tracks) > 1 and all(differ_only_in_length(track, tracks[0]) for track in tracks):
            yield from zip(
                paths, split(resampled(joined(tracks), rate, self._limits), track_ends(tracks, rate)), strict=True
            )


def _without_suffixes(path: Path) -> Path:
    while is_known(files.suffix_of(path)):
        path = path.with_suffix("")
    return path
