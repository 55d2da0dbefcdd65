"""Inputs that can be read twice, and outputs that appear whole or not at all."""

import errno
import io
import os
import shutil
import stat
import sys
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path, PurePath
from typing import BinaryIO, Literal, cast

import xxhash

from dithercodec.errors.exceptions import Error, InputError, PluginError, naming
from dithercodec.errors.notices import warn
from dithercodec.system.pipes import Outlet, Pipe

Place = str | os.PathLike[str] | BinaryIO
"""A path, `-` for the standard stream, or an open binary file."""
Existing = Literal["refuse", "replace", "match"]
"""What to do about a file under the output's name. `match` accepts one that has the same bytes."""
STANDARD_STREAM = "-"
_MOST_LINKS = 40
_drafts: set[Path] = set()
_naming_a_draft = threading.Lock()


def name_of(place: Place, stream: str = "stdin") -> str:
    if isinstance(place, str | os.PathLike):
        return stream if place == STANDARD_STREAM else os.fspath(place)
    return str(getattr(place, "name", "file object"))


def suffix_of(place: Place) -> str:
    return PurePath(name_of(place)).suffix.lower()


def _scratch_file() -> BinaryIO:
    """A nameless file on disk."""
    return cast(BinaryIO, tempfile.TemporaryFile())


@contextmanager
def reading(source: Place) -> Iterator[BinaryIO]:
    """`source` as a file on disk. A pipe or a file object is first copied to a nameless one."""
    with arriving(source) as opened, on_disk(opened) as file:
        yield file


@contextmanager
def arriving(source: Place) -> Iterator[BinaryIO | Pipe]:
    """`source` as a file on disk if it is one, and otherwise as a pipe."""
    with naming(name_of(source)):
        if isinstance(source, str | os.PathLike) and source != STANDARD_STREAM:
            with Path(source).open("rb") as file:
                yield file if file.seekable() else Pipe(file)
        else:
            yield Pipe(sys.stdin.buffer if isinstance(source, str | os.PathLike) else source)


@contextmanager
def on_disk(opened: BinaryIO | Pipe) -> Iterator[BinaryIO]:
    if not isinstance(opened, Pipe):
        yield opened
        return
    with _scratch_file() as copy:
        opened.copy_to(copy)
        copy.seek(0)
        yield copy


@contextmanager
def writing(target: Place, existing: Existing, at_once: Callable[[], bool] = lambda: False) -> Iterator[BinaryIO]:
    """A file to write, which reaches `target` only if the block succeeds.

    If the target is a stream, and `at_once` says so, what is written goes straight there, and the file cannot seek.
    """
    with naming(name_of(target, "stdout")):
        if not isinstance(target, str | os.PathLike) or target == STANDARD_STREAM:
            with _streamed(sys.stdout.buffer if isinstance(target, str | os.PathLike) else target, at_once) as file:
                yield file
        elif (number := descriptor_of(target)) is not None:  # opened anew, it would lose its place and its mode
            with os.fdopen(os.dup(number), "wb") as stream, _streamed(stream, at_once) as file:
                yield file
        elif (path := Path(target)).is_char_device() or path.is_fifo():
            with path.open("wb") as device, _streamed(device, at_once) as file:
                yield file
        else:
            with _atomic(path.resolve(), existing) as file, _with_true_cause(file):
                yield file


@contextmanager
def _with_true_cause(draft: BinaryIO) -> Iterator[None]:
    """Name the true cause of a failed write.

    A library may not pass on what the system said, but writing some more draws the same answer.
    """
    try:
        yield
    except (OSError, PluginError) as failure:
        if not getattr(failure, "errno", None) and not draft.closed:
            draft.seek(0, os.SEEK_END)
            draft.write(bytes(1 << 17))
            draft.flush()
        raise


def descriptor_of(target: str | os.PathLike[str]) -> int | None:
    """The number of this process's open file that `target` stands for: -, /dev/stdout, /dev/fd/3, or a link to one."""
    if target == STANDARD_STREAM:
        return 1
    path = Path(target)
    with suppress(OSError):  # not a link
        for _ in range(_MOST_LINKS):
            if path.name.isdecimal() and path.parent.resolve() == Path("/dev/fd").resolve():
                return int(path.name)
            path = path.parent / path.readlink()
    return None


def is_stream(path: Path) -> bool:
    """Whether it is a pipe, a socket or a device, which cannot be read twice and may never end."""
    with suppress(OSError):
        return stat.S_IFMT(path.stat().st_mode) not in (stat.S_IFREG, stat.S_IFDIR)
    return False


def refuse_existing(path: Path) -> None:
    if path.is_file() and descriptor_of(path) is None:
        raise _exists().at(path)


def check_folder(folder: Path, names: Iterable[str], force: bool) -> None:
    """Refuse now, before long work, what `write_folder` would refuse after it."""
    if folder.exists() and not folder.is_dir():
        raise Error("this is a file, where a folder is needed").at(folder)
    if not force:
        for name in names:
            refuse_existing(folder / name)


def write_folder(folder: Path, contents: Mapping[str, bytes], force: bool) -> None:
    with naming(str(folder)):
        folder.mkdir(parents=True, exist_ok=True)
        write_together(((folder / name, content) for name, content in contents.items()), force)


def write_together(contents: Iterable[tuple[Place, bytes]], force: bool) -> None:
    """Write files that belong together. None appears until all have been written."""
    with ExitStack() as stack:
        for target, content in contents:
            file = stack.enter_context(writing(target, "replace" if force else "refuse"))
            file.write(content)
            file.flush()


@contextmanager
def writing_together(targets: Sequence[Path], existing: Existing) -> Iterator[list[BinaryIO]]:
    """A file to write for each target. None appears unless the block succeeds, and nothing is in the way of any."""
    with ExitStack() as stack:
        drafts = [stack.enter_context(writing(target, existing)) for target in targets]
        yield drafts
        for draft, target in zip(drafts, targets, strict=True):
            with naming(str(target)):
                draft.flush()
                if existing == "match" and target.is_file() and not _same(draft, target):
                    raise _exists()


def discard_drafts() -> None:
    """Remove unfinished outputs, when the process is about to end while other threads are still writing."""
    _naming_a_draft.acquire()  # for good, so that none of them begins another
    for draft in list(_drafts):
        with suppress(OSError):
            draft.unlink()


def digest(file: BinaryIO) -> str:
    hasher = xxhash.xxh3_128()
    file.seek(0)
    while piece := file.read(1 << 20):
        hasher.update(piece)
    return hasher.hexdigest()


def watch(file: BinaryIO) -> Callable[[], None]:
    """A check that nobody has written to `file` since now. What was read might be part old and part new."""

    def state() -> tuple[int, int]:
        status = os.fstat(file.fileno())
        return status.st_size, status.st_mtime_ns

    def check() -> None:
        if state() != before:
            raise InputError("it was changed while it was being read. Try again")

    if not file.seekable():
        return lambda: None
    before = state()
    return check


def size_of(file: BinaryIO) -> int:
    """Of a pipe, the bytes that have passed."""
    return file.seek(0, io.SEEK_END) if file.seekable() else file.tell()


def _exists() -> Error:
    return Error("the file exists. Use --force to replace it")


@contextmanager
def _streamed(stream: BinaryIO, at_once: Callable[[], bool]) -> Iterator[BinaryIO]:
    if at_once():
        yield cast(BinaryIO, Outlet(stream))
    else:
        with _scratch_file() as file:
            yield file
            file.seek(0)
            shutil.copyfileobj(file, stream)
    stream.flush()


@contextmanager
def _atomic(path: Path, existing: Existing) -> Iterator[BinaryIO]:
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, "a folder is in the way")
    if existing == "refuse" and path.exists():
        raise _exists()
    if not path.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "its folder does not exist")
    draft = path.with_name(f".dithercodec-{os.urandom(8).hex()}.part")
    _drafts.add(draft)
    try:
        nameless = _nameless(path.parent)
        with _naming_a_draft:
            file = nameless or draft.open("x+b")
        with file:
            yield file
            file.flush()
            if path.exists():
                if existing == "match" and _same(file, path):
                    return
                if existing != "replace":
                    raise _exists()
            if nameless:
                # Naming a folder descriptor makes Python call linkat, which can follow this link.
                with _naming_a_draft:
                    os.link(f"/proc/self/fd/{file.fileno()}", draft, src_dir_fd=file.fileno())
        if path.exists():
            _inherit(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
        _drafts.discard(draft)


def _inherit(old: Path, new: Path) -> None:
    """Give `new` the owner, the group, the mode and the extended attributes (so the access list) of `old`."""
    before, now = old.stat(), new.stat()
    wanted = {"group": (-1, before.st_gid), "owner": (before.st_uid, -1)}
    if (before.st_uid, before.st_gid) == (now.st_uid, now.st_gid):
        wanted.clear()
    for what, ids in wanted.items():
        try:
            os.chown(new, *ids)
        except OSError as cause:
            warn(f"the new {old.name} cannot keep the {what} of the old: {cause.strerror}")
    shutil.copystat(old, new)
    os.utime(new, ns=(now.st_atime_ns, now.st_mtime_ns))


def _nameless(folder: Path) -> BinaryIO | None:
    """On Linux, a file in `folder` that has no name yet, so that even a kill leaves nothing behind."""
    if hasattr(os, "O_TMPFILE") and Path("/proc/self/fd").is_dir():
        with suppress(OSError):
            return os.fdopen(os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666), "w+b")
    return None


def _same(file: BinaryIO, path: Path) -> bool:
    with path.open("rb") as other:
        return digest(file) == digest(other)
