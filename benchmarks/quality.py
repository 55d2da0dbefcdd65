"""The bias that dither leaves, and what `smooth` and `noise-shaping` gain."""

import numpy as np

import dithercodec
from dithercodec import Pipeline, Signal
from harness import Row, run

SOX_FILTERS = (
    "lipshitz",
    "f-weighted",
    "modified-e-weighted",
    "improved-e-weighted",
    "gesemann",
    "shibata",
    "high-shibata",
)


def bands(inputs):
    ramp = Signal.image(np.tile(np.arange(256, dtype=np.uint8), (4096, 1)))

    def largest_bias(levels, **settings):
        errors = dithercodec.decode(Pipeline(**settings).encode(ramp)).samples - ramp.samples.astype(float)
        return np.abs(errors.mean(axis=0)[levels]).max()

    title = "A ramp at 4 bits, largest mean error at any level"
    full = {"dither": {"lambda": 1}}  # left to itself, the default stores so clean a ramp exactly
    yield Row(f"{title} from 16 to 239, full dither", "", "", largest_bias(np.s_[16:240], **full), "<= 0.6")
    yield Row(f"{title} from 16 to 239, `l1` 0.45", "", "", largest_bias(np.s_[16:240], dither="l1"))
    yield Row(f"{title}, black and white included, full dither", "", "", largest_bias(np.s_[:], **full))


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
    for weight, dither in {0.3: "`l1` 0.3", 0: "no dither"}.items():
        yield Row(
            f"`smooth` over `subtractive`, grey, 2 bits, {dither}, mean gain in dB", "", "", np.mean(gains[2, weight])
        )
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
        band = np.abs(np.fft.rfftfreq(1 << 20, 1 / rate) - 3500) <= 2500
        shaped = noise_power(Pipeline(quantizer="noise-shaping").reduce(source), source)
        peers = {"flat triangular dither": (Pipeline().reduce(source), "<= -16", "<= 20")}
        if rate <= 48000:  # SoX has no filter above
            peers["`sox dither -s`"] = by_sox(source, inputs.scratch, "-s"), "", ""
        if rate == 44100:
            filters = {name: by_sox(source, inputs.scratch, "-f", name) for name in SOX_FILTERS}
            best = min(filters, key=lambda name: noise_power(filters[name], source)[band].sum())
            peers[f"SoX's best filter there, `{best}`"] = filters[best], "", ""
        for name, (output, *targets) in peers.items():
            theirs, title = noise_power(output, source), f"`noise-shaping` at {rate / 1000:g} kHz, against {name}"
            for (where, bins), target in zip({"from 1 to 6 kHz": band, "in total": ...}.items(), targets, strict=True):
                yield Row(
                    f"{title}, dB {where}", "", "", 10 * np.log10(shaped[bins].sum() / theirs[bins].sum()), target
                )


def noise_power(output, source):
    noise = output.samples.ravel() - 32768 * source.samples
    return np.abs(np.fft.rfft(noise * np.hanning(len(noise)))) ** 2


def by_sox(source, scratch, *options):
    dithercodec.write(scratch / "tone.wav", source)
    run("sox", "-R", scratch / "tone.wav", "-b", 16, scratch / "shaped.wav", "dither", *options)
    return dithercodec.read(scratch / "shaped.wav")
