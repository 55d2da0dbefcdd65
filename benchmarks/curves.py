"""Rate against distortion, beside codecs that do not dither. Each point is the mean over the folder."""

from functools import partial

import imagecodecs
import numpy as np

import dithercodec
from dithercodec import Pipeline, Signal
from dithercodec.analysis.charts import Curve, draw, panels, rendered
from harness import run


def ours(source, bits, weight, reconstruct):
    data = Pipeline(quantizer={"bits": bits}, dither={"lambda": weight}).encode(source)
    return len(data), dithercodec.decode(data, reconstruct=reconstruct)


def picture_peer(source, level, name, **options):
    data = getattr(imagecodecs, f"{name}_encode")(source.samples, level=level, **options)
    return len(data), Signal.image(getattr(imagecodecs, f"{name}_decode")(data))


def wavpack(source, bits, scratch):
    wav, packed, back = (scratch / name for name in ("hybrid.wav", "hybrid.wv", "hybrid-back.wav"))
    dithercodec.write(wav, source)
    run("wavpack", "-y", "-hh", f"-b{bits}", "-s0", wav, "-o", packed)
    run("wvunpack", "-y", packed, "-o", back)
    return packed.stat().st_size, dithercodec.read(back)


def trace(sources, codec, settings, metrics):
    """For each setting, the mean of the bits per sample and of each metric; as columns."""

    def point(source, setting):
        size, output = codec(source, setting)
        return 8 * size / source.layout.size, *dithercodec.measure(output, source, metrics).values()

    return np.array(
        [np.mean([point(source, setting) for source in sources], axis=0) for setting in settings]
    ).T.tolist()


def chart(sources, codecs, metrics):
    traces = {name: trace(sources, codec, settings, metrics) for name, (codec, settings) in codecs.items()}
    figure, sides = panels(len(metrics))
    for place, (axes, title) in enumerate(zip(sides, metrics.values(), strict=True), 1):
        curves = [Curve(name, found[0], found[place], colour) for colour, (name, found) in enumerate(traces.items())]
        draw(axes, curves, "bits per sample", title)
        axes.set_yscale("log" if "error" in title else "linear")
    return rendered(figure, "png")


def plots(inputs):
    """The PNG files, by name."""
    pictures = {
        "full dither, subtractive": (partial(ours, weight=1, reconstruct="subtractive"), range(2, 8)),
        "full dither, smooth": (partial(ours, weight=1, reconstruct="smooth"), range(1, 8)),
        "JPEG-LS near-lossless": (partial(picture_peer, name="jpegls"), (42, 18, 8, 4, 2, 1)),
        "JPEG": (partial(picture_peer, name="jpeg8"), (5, 15, 40, 75, 90, 97, 100)),
        "AVIF, 4:4:4": (
            partial(picture_peer, name="avif", speed=6, pixelformat="yuv444"),
            (10, 30, 50, 70, 85, 94, 99),
        ),
        "JPEG XL, lossy": (partial(picture_peer, name="jpegxl"), (10, 40, 70, 85, 93, 97, 99)),
    }
    sounds = {
        "full dither, subtractive": (partial(ours, weight=1, reconstruct="subtractive"), range(7, 14)),
        "WavPack hybrid, -hh -s0": (partial(wavpack, scratch=inputs.scratch), (2, 2.5, 3, 3.5, 4)),
    }
    recordings = [dithercodec.read(path) for path in inputs.sound_paths]
    return {
        "rate-pictures.png": chart(inputs.photos, pictures, {"psnr": "PSNR (dB)", "max-error": "largest error"}),
        "rate-sound.png": chart(recordings, sounds, {"snr": "SNR (dB)", "spurs": "spurs (dB)"}),
    }
