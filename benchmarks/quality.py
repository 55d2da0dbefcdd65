"""What `smooth` and `noise-shaping` gain, in dB."""

import numpy as np

import dithercodec
from dithercodec import Pipeline, Signal
from harness import Row


def smooth(inputs):
    def gain(photo, bits, weight):
        data = Pipeline(quantizer={"bits": bits}, dither={"lambda": weight}, coder="raw").encode(photo)
        outputs = (dithercodec.decode(data, reconstruct=name) for name in ("smooth", "subtractive"))
        return np.subtract(*(dithercodec.measure(output, photo, ["psnr"])["psnr"] for output in outputs))

    settings = [(bits, weight) for bits in range(1, 8) for weight in (0, 0.3, 1)]
    gains = {setting: [gain(photo, *setting) for photo in inputs.grey_photos] for setting in settings}
    for bits, least in {2: 9.5, 4: 4}.items():
        title = f"`smooth` over `subtractive`, grey, {bits} bits, full dither, mean gain in dB"
        yield Row(title, "", "", np.mean(gains[bits, 1]), f">= {least}")
    yield Row(
        "`smooth`, least gain in dB on any photo, 1 to 7 bits, lambda 0, 0.3, 1",
        "",
        "",
        min(map(min, gains.values())),
        ">= -0.1",
    )


def noise_shaping(inputs):
    for rate in (44100, 48000, 96000):
        source = Signal.audio(0.3 * np.sin(np.arange(1 << 20) / 10), rate)
        noises = (
            Pipeline(quantizer=name).reduce(source).samples - 32768 * source.samples
            for name in ("noise-shaping", "uniform")
        )
        shaped, flat = (np.abs(np.fft.rfft(noise * np.hanning(len(noise)))) ** 2 for noise in noises)
        band = np.abs(np.fft.rfftfreq(1 << 20, 1 / rate) - 3500) <= 2500
        title = f"`noise-shaping` at {rate / 1000:g} kHz, against flat triangular dither"
        yield Row(
            f"{title}, dB from 1 to 6 kHz", "", "", 10 * np.log10(shaped[band].sum() / flat[band].sum()), "<= -16"
        )
        yield Row(f"{title}, dB in total", "", "", 10 * np.log10(shaped.sum() / flat.sum()), "<= 20")


PARTS = [smooth, noise_shaping]
