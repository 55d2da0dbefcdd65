"""What makes a folder an album: the order of its tracks, and the covers, cue sheets and notes that go with them."""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from dithercodec.batch.routes import Route
from dithercodec.container import records
from dithercodec.system import files

_PICTURES = (".avif", ".bmp", ".gif", ".heic", ".jpeg", ".jpg", ".png", ".tif", ".tiff", ".webp")
_TRACK_LISTS = (".cue", ".m3u", ".m3u8", ".pls", ".toc")
_NOTES = (".log", ".lrc", ".md", ".nfo", ".pdf", ".rtf", ".txt", *_TRACK_LISTS)
_BARE_NOTES = ("copying", "credits", "license", "licence", "notes", "readme")
_COVER = re.compile(r"(?<![a-z])(album ?art|artwork|booklet|(cover|folder|front|inlay|sleeve)(?![a-z]))", re.I)
_PART_OF_ALBUM = re.compile(r"(cd|dis[ck]|side)[ _-]?(\d+|[a-h])\b.*|art(work)?|booklet|covers?|scans?", re.I)
_LONGEST_LIST = 1 << 20


class Company(NamedTuple):
    """The files that lie beside sounds, and are none themselves."""

    companions: set[Path]
    """The pictures and notes of albums. They are kept as they are."""
    perhaps_covers: set[Path]
    """Pictures among a greater number of sounds, where nothing else shows the folder to be an album."""


def company_of(paths: Iterable[Path], is_sound: Callable[[Path], bool], all_are_albums: bool) -> Company:
    """A folder of sounds is an album if it has a cover, a cue sheet or a playlist, or no pictures at all.

    A cover alone does not speak for a great number of other pictures.
    """
    found = Company(set(), set())
    for members in _by_album(paths):
        pictures = [path for path in members if files.suffix_of(path) in _PICTURES]
        notes = [path for path in members if files.suffix_of(path) in _NOTES or path.name.lower() in _BARE_NOTES]
        sounds = set(filter(is_sound, members)) if pictures or notes else set()
        artwork = [path for path in pictures if _is_artwork(path)]
        is_certain = all_are_albums or any(map(_is_track_list, notes))
        if sounds and (is_certain or artwork or not pictures):
            are_photos = not is_certain and len(pictures) - len(artwork) > len(sounds)
            found.companions.update({*(artwork if are_photos else pictures), *notes} - sounds)
        elif len(sounds) > len(pictures):
            found.perhaps_covers.update(pictures)
    return found


def _by_album(paths: Iterable[Path]) -> Iterable[list[Path]]:
    """Folders such as CD1 and Scans count as part of the one above them."""
    albums = defaultdict(list)
    for path in paths:
        albums[path.parent.parent if _PART_OF_ALBUM.fullmatch(path.parent.name) else path.parent].append(path)
    return albums.values()


def _is_artwork(picture: Path) -> bool:
    return bool(_COVER.search(picture.stem) or _PART_OF_ALBUM.fullmatch(picture.parent.name))


def _is_track_list(path: Path) -> bool:
    return files.suffix_of(path) in _TRACK_LISTS


def with_stale_lists(routes: Sequence[Route]) -> list[Route]:
    """The routes, with a warning on each track that a copied cue sheet or playlist names with another suffix."""
    lists = defaultdict(list)
    for route in routes:
        if route.is_copied and route.target and _is_track_list(route.source):
            with suppress(OSError), route.source.open("rb") as file:
                text = file.read(_LONGEST_LIST).replace(b"\0", b"")  # so that names are found in UTF-16 too
                lists[route.target.parent].append((route.source.name, text))

    def warnings(track: Path | None) -> Iterator[str]:
        if track and track.suffix != records.SUFFIX:  # decoding gives the old name back
            for name, text in lists[track.parent]:
                if os.fsencode(f"{track.stem}.") in text and os.fsencode(track.name) not in text:
                    yield f"{name} is copied unchanged, and does not know it as {track.name}"

    return [
        route if route.is_copied else route._replace(warnings=(*route.warnings, *warnings(route.target)))
        for route in routes
    ]


def place_in_album(track: Path) -> tuple[list[str | int], str]:
    """A key that sorts by name, whatever its case, with track 2 before track 10."""
    pieces = re.split("([0-9]+)", track.stem.casefold())
    return [int(piece) if place % 2 else piece for place, piece in enumerate(pieces)], track.name
