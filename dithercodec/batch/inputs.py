"""Which files a batch takes, and which it passes over."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from importlib.util import find_spec
from pathlib import Path, PurePath
from typing import NamedTuple

from dithercodec.batch.albums import Company, company_of
from dithercodec.batch.routes import Route, identity
from dithercodec.batch.tasks import Task
from dithercodec.container import records
from dithercodec.container.records import Container
from dithercodec.errors.exceptions import Error
from dithercodec.errors.notices import collecting, warn
from dithercodec.reader import medium_in
from dithercodec.registry import formats
from dithercodec.registry.contracts import Format
from dithercodec.signals.layout import MEDIA, Medium
from dithercodec.system import files

_NOUNS: dict[Medium, str] = {"image": "picture", "audio": "sound"}
_OF_ANOTHER_KIND = ("pictures", "other files")
_PERHAPS_COVER = "it lies among sounds, but is processed as a picture. To have it copied unchanged, name it cover"


class _Kind(NamedTuple):
    """Whether a task reads such a file, by its content or its suffix; and its medium and format, if they are known."""

    wanted: bool
    medium: Medium | None = None
    format: type[Format] = Format


@dataclass
class Finder:
    """Finds the files of a batch.

    `passed_over` lists by reason what `sources` has left out, except hidden files and the output folder.
    `copied` has the covers and notes of albums, which are among the sources but are not given to the task.
    """

    task: Task
    output_folder: Path | None
    include: Sequence[str] = ()
    exclude: Sequence[str] = ()
    passed_over: dict[str, list[Path]] = field(default_factory=dict)
    copied: set[Path] = field(default_factory=set)
    _matched: set[str] = field(default_factory=set)
    _kinds: dict[Path, _Kind] = field(default_factory=dict)

    def sources(self, inputs: Sequence[Path]) -> Iterator[Route]:
        """Each file, with its mirrored path under the output as `target`.

        A file that is named is tried whatever its kind, unless it is the cover or a note of an album.
        """
        folder = self.output_folder
        named = [given for given in inputs if given.is_file() and self._is_chosen(PurePath(given.name))]
        company = self._company(named)
        for given in inputs:
            if given.is_dir():
                mirror = folder / given.resolve().name if folder and len(inputs) > 1 else folder or given
                for route in list(self._walk(given, mirror)) or [_failed(given, self._nothing_to_do())]:
                    yield route._replace(target=mirror / route.source.relative_to(given), root=folder or given)
            elif not self._is_chosen(PurePath(given.name)):
                self.passed_over.setdefault("excluded", []).append(given)
            elif files.is_stream(given):
                yield _failed(given, "a pipe or a device cannot be part of a batch, which reads each file twice")
            else:
                root = folder or given.parent
                for route in self._taken(given, company, stays=identity(root) == identity(given.parent)):
                    yield route._replace(target=root / given.name, root=root)
        if "other files" in self.passed_over and not self.task.reads_dith:
            for reason in formats.broken():
                warn(f"{reason}. Its files are passed over")
        for pattern in self.include:
            if pattern not in self._matched:
                warn(f"no file matches --include {pattern}")

    def _walk(self, top: Path, mirror: Path) -> Iterator[Route]:
        unreadable: list[OSError] = []
        objections: dict[Path, str | None] = {}
        avoided = self.output_folder and identity(self.output_folder)
        for parent, folders, names in os.walk(top, onerror=unreadable.append):
            folders[:] = sorted(name for name in folders if name[0] != "." and identity(Path(parent, name)) != avoided)
            links = [name for name in folders if Path(parent, name).is_symlink()]
            for path in sorted(Path(parent, name) for name in (*names, *links) if name[0] != "."):
                objections[path] = self._objection(path, path.relative_to(top))
        company = self._company([path for path, reason in objections.items() if reason in (None, *_OF_ANOTHER_KIND)])
        stays = identity(mirror) == identity(top)
        for path, reason in objections.items():
            if reason and path not in company.companions:
                self.passed_over.setdefault(reason, []).append(path)
            else:
                yield from self._taken(path, company, stays)
        for failure in unreadable:
            yield _failed(Path(failure.filename), str(failure.strerror))

    def _company(self, paths: Sequence[Path]) -> Company:
        def is_sound(path: Path) -> bool:
            if self.task.reads_dith:
                return self._as_dith(path, look_inside=True).medium == "audio"
            return self._kind_of(path).medium == "audio"

        return company_of(paths if "audio" in self.task.suited_media else (), is_sound, self.task.joins_tracks)

    def _taken(self, path: Path, company: Company, stays: bool) -> Iterator[Route]:
        """`stays` says that the outputs lie beside their sources, so that there is nothing to copy."""
        if path not in company.companions:
            yield Route(path, warnings=(_PERHAPS_COVER,) if path in company.perhaps_covers else ())
        elif stays:
            self.passed_over.setdefault("covers and notes", []).append(path)
        else:
            self.copied.add(path)
            yield Route(path, is_copied=True)

    def _objection(self, path: Path, relative: PurePath) -> str | None:
        if path.is_dir() and not any(_matches(relative, pattern) for pattern in self.exclude):
            # Not followed: it may lead in a circle, or have outputs written outside the tree.
            warn(f"{path} is a link to a folder, and is passed over. To take it, name it as an input")
            return "links and pipes"
        if not self._is_chosen(relative):
            return "excluded"
        if files.is_stream(path):
            warn(f"{path} is a pipe or a device, and is passed over")
            return "links and pipes"
        wanted, medium, format = self._kind_of(path)
        if not wanted:
            return "other files"
        if medium and medium not in self.task.suited_media:
            return f"{_NOUNS[medium]}s"
        if format.holds_video and not self.task.takes_video:
            return "videos"
        if format.needs_module and not find_spec(format.needs_module):
            needed = f"{formats.label(format)} files are passed over: they need the module {format.needs_module}"
            warn(f"{needed}. To see how to install it, name one as the input")
            return "other files"
        return None

    def _is_chosen(self, relative: PurePath) -> bool:
        including = {pattern for pattern in self.include if _matches(relative, pattern)}
        self._matched |= including
        return bool(including or not self.include) and not any(_matches(relative, each) for each in self.exclude)

    def _kind_of(self, path: Path) -> _Kind:
        """Found once for each file, since that may take opening it."""
        if path not in self._kinds:
            self._kinds[path] = self._as_dith(path) if self.task.reads_dith else self._as_ordinary_file(path)
        return self._kinds[path]

    def _as_dith(self, path: Path, look_inside: bool = False) -> _Kind:
        wanted = files.suffix_of(path) == records.SUFFIX
        if look_inside or not wanted or self.task.suited_media != MEDIA:
            with suppress(Error), files.reading(path) as file:
                if records.is_dith(file):
                    wanted = True  # even if its header is damaged
                    return _Kind(True, Container(file, self.task.limits, salvage=True).recipe.layout.medium)
        return _Kind(wanted)

    def _as_ordinary_file(self, path: Path) -> _Kind:
        suffix = files.suffix_of(path)
        format = formats.first_that("read", suffix)
        if not format or self.task.suited_media != MEDIA or not self.task.takes_video:
            with suppress(Error), files.reading(path) as file, collecting():
                if found := formats.of_file(file, suffix):
                    format = found  # even if it cannot be opened
                    return _Kind(True, medium_in(file, str(path), format, self.task.limits), format)
        return _Kind(True, formats.only_medium(format), format) if format else _Kind(False)

    def _nothing_to_do(self) -> str:
        kinds = ".dith" if self.task.reads_dith else " or ".join(_NOUNS[medium] for medium in self.task.suited_media)
        some_were_ours = self.passed_over.keys() - {"other files"}
        return f"no {kinds} files {'to take ' if some_were_ours else ''}in this folder"


def _matches(relative: PurePath, pattern: str) -> bool:
    """Whether a glob matches a file, ignoring case.

    Without a slash it is tried on the name of the file and of each folder above it, and with one on their paths.
    """
    pattern = pattern.lower().replace(os.sep, "/").removeprefix("./").rstrip("/")
    paths = [relative, *relative.parents[:-1]]
    texts = [(path.as_posix() if "/" in pattern else path.name).lower() for path in paths]
    return any(fnmatchcase(text, each) for text in texts for each in (pattern, pattern.replace("**/", "")))


def _failed(path: Path, problem: str) -> Route:
    return Route(path, problem=Error(problem).at(path))
