"""The default coder without loss, away from photos; and what exact samples cost."""

from dataclasses import replace

import numpy as np

import dithercodec
import drawn
from dithercodec import Pipeline, Signal
from harness import Row, run, size_row, verify
from sizes import lossless_size


def exact_size(source, coder="context"):
    data = Pipeline(quantizer={"max-error": 0}, coder=coder).encode(source)
    verify(dithercodec.decode(data), source, 0)
    return len(data)


def drawn_pictures(inputs):
    pictures = {"A page of text": drawn.page(), "Plots": drawn.plots()}
    pictures["A screenshot"] = drawn.screenshot(inputs.photos[0].samples)
    for title, samples in pictures.items():
        source = Signal.image(samples)
        peers = lossless_size(source.lines, "jpegxl", lossless=True), lossless_size(source.lines, "webp", lossless=True)
        size, bounded = exact_size(source), len(Pipeline(quantizer={"max-error": 2}).encode(source))
        yield size_row(f"{title}, lossless, against the better of JPEG XL and WebP", size, min(peers), 1.25)
        yield size_row(f"{title}, at a bound of 2, against lossless", bounded, size, 1)


def by_flac(source, scratch):
    dithercodec.write(scratch / "exact.wav", source)
    run("flac", "-8", "--verify", "--no-padding", "-f", scratch / "exact.wav")
    return (scratch / "exact.flac").stat().st_size


def by_wavpack(source, scratch):
    dithercodec.write(scratch / "exact.wav", source)
    run("wavpack", "-y", "-v", "-hh", "-x3", scratch / "exact.wav")
    return (scratch / "exact.wv").stat().st_size


def converted(path, scratch, *options):
    run("sox", "-R", "-G", path, *options, scratch / "converted.wav")
    return replace(dithercodec.read(scratch / "converted.wav"), metadata=())


def as_floats(source, gain):
    return Signal.audio((source.samples * (gain / source.layout.full_scale)).astype(np.float32), source.layout.rate)


def exact_sounds(inputs):
    def rows(title, sources, peer, most, coder="context"):
        ours, theirs = np.array([(exact_size(each, coder), peer(each, inputs.scratch)) for each in sources]).T
        title = f"{title}, lossless, `{coder}`, against {'`flac -8`' if peer is by_flac else '`wavpack -hh -x3`'}"
        yield size_row(title, ours.sum(), theirs.sum(), most)
        yield Row("The same, for the file on which we do worst", "", "", max(ours / theirs))

    cd, high = (
        [converted(path, inputs.scratch, "-b", depth, "-r", rate) for path in inputs.sound_paths]
        for depth, rate in [(16, 44100), (24, 96000)]
    )
    yield from rows("CD sound", cd, by_flac, 0.98)
    yield from rows("CD sound", cd, by_flac, 1, "fast")
    yield from rows("24 bits at 96 kHz", high, by_flac, 1)
    recordings = [dithercodec.read(path) for path in inputs.sound_paths]
    for title, gain in {"Floating point, as converted": 1, "Floating point, after a gain": 0.7}.items():
        yield from rows(title, [as_floats(each, gain) for each in recordings], by_wavpack, 1.05)


def flat_areas(inputs):
    for title, quantizer in {"4 bits": {"bits": 4}, "a bound of 2": {"max-error": 2}}.items():
        kept, dithered = np.array(
            [
                [len(Pipeline(quantizer=quantizer, keep_flat=flat).encode(photo)) for photo in inputs.photos]
                for flat in (True, False)
            ]
        )
        what = f"What `keep-flat` adds to photos at {title}, in percent"
        yield Row(what, f"{kept.sum():,} B", f"{dithered.sum():,} B", 100 * (kept.sum() / dithered.sum() - 1), "<= 0.2")
        yield Row("The same, for the photo to which it adds most", "", "", 100 * (max(kept / dithered) - 1))
