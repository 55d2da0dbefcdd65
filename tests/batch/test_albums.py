"""Albums: tracks that run into each other, and the files that go with them."""

import shutil
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

import dithercodec
from dithercodec import Pipeline, Signal, Tag, encode_files, reduce_files
from samples import contents, music, recorded, sound

NAMES = ("1 intro.wav", "2 Song.wav", "3 sigh.wav", "10 finale.wav")
CUE = b'FILE "1 intro.wav" WAVE\r\n  TRACK 01 AUDIO\r\n'


def write_tracks(whole, cuts, folder="album"):
    Path(folder).mkdir(parents=True, exist_ok=True)
    for name, (start, stop) in zip(NAMES, pairwise([0, *cuts, None]), strict=False):
        track = Signal.audio(whole.samples[start:stop], whole.layout.rate, depth=whole.layout.depth)
        dithercodec.write(f"{folder}/{name}", track)


def joined(folder, suffix=".wav"):
    return np.concatenate([dithercodec.read(Path(folder, name).with_suffix(suffix)).samples for name in NAMES])


@pytest.fixture
def album(folder):
    dithercodec.write("whole.wav", whole := music(1.6, depth=24, rate=96000))
    write_tracks(whole, [50001, 100002, 100003])


@pytest.fixture
def extras(album):
    Path("album/Scans").mkdir()
    for name in ("cover.png", "band.png", "Scans/page.png"):
        shutil.copy("photo.png", f"album/{name}")
    Path("album/album.cue").write_bytes(CUE)
    Path("album/notes.txt").write_text("Recorded live.")
    return {name: data for name, data in contents("album").items() if not name.endswith(".wav")}


@pytest.mark.parametrize(
    "options", ["-c cd-master --rate 44100 --gain -0.5", "--rate 192000 --bits 24", "-c cd-master", "--max-error 99"]
)
def test_the_joined_tracks_are_the_master_in_one_piece(album, cli, options):
    cli("reduce", "whole.wav", *options.split(), "-o", "master.wav")
    found = cli("reduce", "album", "--gapless", *options.split(), "-o", "out")
    assert np.array_equal(joined("out"), dithercodec.read("master.wav").samples)
    assert "track 4 of 4" in found.out.splitlines()[3]
    assert "runs into" not in found.err


def test_each_track_keeps_its_length_and_its_own_tags(album):
    cue_point = (1).to_bytes(4, "little") * 2 + (9600).to_bytes(4, "little") + b"data" + bytes(12)
    second = dithercodec.read(f"album/{NAMES[1]}")
    dithercodec.write(f"album/{NAMES[1]}", replace(second, metadata=(Tag("wav:cue ", cue_point),)))
    reduce_files("album", "out", pipeline=Pipeline(rate=44100), gapless=True)
    tracks = [dithercodec.read(f"out/{name}") for name in NAMES]
    assert [track.layout.length for track in tracks] == [22969, 22969, 1, 24621]
    assert [len(track.metadata) for track in tracks] == [0, 1, 0, 0]
    assert tracks[1].metadata[0].data[8:12] == (4410).to_bytes(4, "little")


def test_a_format_may_read_a_track_twice_and_a_metric_scores_each(album):
    @dataclass(frozen=True)
    class Twice(dithercodec.Format):
        media, suffixes = ("audio",), (".twice",)

        def write(self, file, signal):
            file.writelines(block.tobytes() for _ in range(2) for block in signal.blocks())

    pipeline = Pipeline(rate=44100, metrics=["snr"])
    outcomes = reduce_files("album", "once", pipeline=pipeline, gapless=True)
    assert all(", snr " in outcome.message for outcome in outcomes)
    reduce_files("album", "twice", pipeline=pipeline, format=Twice(), gapless=True)
    assert Path("twice/2 Song.twice").read_bytes() == 2 * dithercodec.read("once/2 Song.wav").samples.tobytes()


def test_each_folder_is_an_album_and_clipping_is_told_of(folder, cli):
    write_tracks(sound(4000), [1000, 2000, 3000], "albums/loud")
    write_tracks(music(0.1, 1, rate=48000), [1000, 2000, 3000], "albums/soft")
    found = cli("reduce", "albums", "--gapless", "--rate", 32000, "-o", "out")
    assert (len(joined("out/loud")), len(joined("out/soft"))) == (2902, 3200)
    (warning,) = found.err.splitlines()
    assert f"{Path('albums/loud', NAMES[0])}: in this album, " in warning
    assert "samples clipped" in warning


def test_an_album_is_made_again_if_any_track_changes(album):
    def statuses(**options):
        return {outcome.status for outcome in reduce_files("album", "out", gapless=True, **options)}

    assert (statuses(), statuses()) == ({"done"}, {"skipped"})
    dithercodec.write(f"album/{NAMES[3]}", sound(depth=24, rate=96000))
    Path("out", NAMES[2]).unlink()
    before = contents("out")
    assert (statuses(), contents("out")) == ({"failed"}, before)
    assert statuses(force=True) == {"done"}


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda path: dithercodec.write(path, sound(depth=24)), "joins tracks of one rate, depth and number"),
        (lambda path: path.write_bytes(b"junk"), "not a file that dithercodec reads"),
        (lambda path: path.write_bytes(path.read_bytes()[:5000]), "truncated"),
    ],
)
def test_one_bad_track_is_named_and_nothing_of_its_album_is_written(album, cli, damage, cause):
    damage(Path("album", NAMES[1]))
    errors = cli("reduce", "album", "--gapless", "-o", "out", status=1).err.splitlines()
    assert NAMES[1] in errors[1]
    assert [cause in line for line in errors] == [False, True, False, False]
    assert "the tracks of a gapless album are written together" in errors[0]
    assert not contents("out")


def test_gapless_needs_several_sounds(folder, cli):
    assert "Give their folder" in cli("reduce", "tune.wav", "--gapless", "-o", "out.wav", status=2).err
    assert "--gapless is for sound" in reduce_files("photo.png", "out", gapless=True)[0].message


def test_tracks_that_run_into_each_other_are_warned_of(folder):
    steady = sound(8000).samples
    faded = np.rint(steady[:3000] * np.linspace(1, 0, 3000)[:, None] ** 8).astype("i2")
    tracks = [steady[:3000], steady[3000:5000], steady[6011:], faded, faded[::-1], recorded(np.zeros((9, 2))).samples]
    Path("album").mkdir()
    for number, track in enumerate(tracks):
        dithercodec.write(f"album/{number}.flac", Signal.audio(track, 44100))
    first, *others = reduce_files("album", "out", pipeline=Pipeline(rate=48000, gain=-6))
    assert first.warnings == ("it runs into 1.flac. To keep the seam free of a click, give --gapless",)
    assert not any(outcome.warnings for outcome in others)


@pytest.mark.parametrize("command", ["reduce", "reduce -c cd-master", "reduce --gapless", "encode"])
def test_covers_and_notes_are_copied_unchanged(extras, cli, command):
    found = cli(*command.split(), "album", "-o", "out")
    assert contents("out").items() > extras.items()
    assert "4 done, 0 skipped as up to date, 0 failed, 5 copied unchanged" in found.out
    assert "0 done, 9 skipped" in cli(*command.split(), "album", "-o", "out").out


def test_an_album_comes_back_whole(extras, cli):
    assert [outcome.source.suffix for outcome in encode_files("album", "packed")] == [".wav"] * 4
    assert not cli("decode", "packed", "-o", "back").err
    assert contents("back").keys() == contents("album").keys()
    assert contents("back").items() > extras.items()


def test_a_cover_is_known_among_named_files_and_above_discs(extras, cli):
    cli("reduce", *Path("album").glob("*.*"), "-o", "named")
    write_tracks(sound(), [], "box/CD 1")
    shutil.copy("photo.png", "box/Folder.png")
    cli("reduce", "box", "-o", "discs")
    assert contents("named")["cover.png"] == contents("discs")["Folder.png"] == extras["cover.png"]


def test_beside_its_source_a_cover_is_left_alone(extras, cli):
    assert "5 passed over (covers and notes: 5)" in cli("encode", "album").out
    assert not Path("album/cover.dith").exists()
    cli("encode", "album", "--include", "cover.png")
    assert Path("album/cover.dith").exists()


def test_a_cover_does_not_make_an_album_of_many_photos(folder):
    for name in ("cover.png", "second.png"):
        shutil.copy("photo.png", name)
    encode_files(".", "out")
    assert sorted(contents("out")) == ["cover.png", "photo.dith", "second.dith", "tune.dith"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_cue_sheet_that_will_not_find_its_tracks_is_warned_of(extras, cli, encoding):
    Path("album/album.cue").write_bytes(CUE.decode().encode(encoding))
    (warning,) = cli("reduce", "album", "--gapless", "--format", "flac", "-o", "out").err.splitlines()
    assert "album.cue is copied unchanged, and does not know it as 1 intro.flac" in warning


def test_a_picture_that_may_be_a_cover_is_not_degraded_in_silence(album):
    shutil.copy("photo.png", "album/x.png")
    assert "To have it copied unchanged, name it cover" in encode_files("album", "out")[-1].warnings[0]
