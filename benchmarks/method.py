"""What `design` finds, and what lattices gain."""

import time
from functools import partial
from itertools import combinations

import numpy as np

import dithercodec
from dithercodec import Pipeline, design, measure, theory
from harness import TOOL, Row, best_times, run, size_row, time_share

BEST_TABLES = {1: {2.73: 1.039, 3.2: 1.016, 3.46: 1.009}, 2: {2.75: 1.064, 3.31: 1.028, 3.75: 1.016}}
"""By norm and entropy: the objective of the best symmetric 2, 3 and 4 points over the paper's, at lambda 0.45."""
POWERS = {"a2": 0.080188, "a3": 0.078543, "d4": 0.076603, "e8": 0.071682}


def seconds(*words):
    start = time.perf_counter()
    run(TOOL, *words, env=None)
    return time.perf_counter() - start


def designs(inputs):
    output, times = inputs.scratch / "designed.yaml", []

    def over_the_papers(weight, norm, *cap):
        times.append(seconds("design", "--lambda", weight, "--norm", norm, *cap, "-o", output, "-f"))
        found = theory(Pipeline.from_yaml(output).dither), theory({"name": f"l{norm}", "lambda": weight})
        ours, theirs = ((1 - weight) * each["mse"] + weight * each["mace2" if norm == 1 else "msce"] for each in found)
        return ours / theirs

    for norm, tables in BEST_TABLES.items():
        worst = max(over_the_papers(tenths / 10, norm) for tenths in range(1, 10))
        title = f"`design` with norm {norm}, percent above the objective of `l{norm}`"
        yield Row(f"{title}, the worst of lambda 0.1 to 0.9", "", "", 100 * (worst - 1), "<= 0.2")
        for cap, ratio in tables.items():
            ours, theirs = (
                round(100 * (each - 1), 1) for each in (over_the_papers(0.45, norm, "--max-entropy", cap), ratio)
            )
            yield Row(f"{title}, within {cap} bits of entropy", "", "", ours, f"<= {theirs}")
    yield Row("The slowest of these `dithercodec design` commands, seconds", "", "", max(times))


def means(signals, pipeline, dither, metric):
    """The entropy and the metric, through real files."""
    outputs = (dithercodec.decode(pipeline.override({"dither": dither}).encode(signal)) for signal in signals)
    return np.mean([[*measure(*pair, ["entropy", metric]).values()] for pair in zip(outputs, signals, strict=True)], 0)


def held_out(signals, pair, pipeline, metric, cap):
    """Those of a dither that is designed on a pair, and of l1, on the other signals."""
    dither = design(on=[signals[place] for place in pair], metric=metric, pipeline=pipeline, max_entropy=cap)
    others = [signal for place, signal in enumerate(signals) if place not in pair]
    return [means(others, pipeline, each, metric) for each in (dither, "l1")]


def designs_on_photos(inputs):
    pairs, pipeline = list(combinations(range(len(inputs.photos)), 2)), Pipeline(quantizer={"bits": 2})
    found = np.array([held_out(inputs.grey_photos, pair, pipeline, "pique-far", 2.5) for pair in pairs])
    shares, rises = found[:, 0, 0] / found[:, 1, 0], found[:, 0, 1] - found[:, 1, 1]
    title = "Designed on two grey photos at 2 bits, within 2.5 bits, against `l1` 0.45 on the others"
    yield Row(f"{title}: share of the entropy, the worst of {len(pairs)} pairs", "", "", shares.max(), "<= 0.7")
    yield Row("The same, rise in `pique-far`, the median pair", "", "", np.median(rises), "<= 1")
    yield Row("The same, rise in `pique-far`, the worst pair", "", "", rises.max(), "<= 1")
    yield Row("The same, pairs with a rise of over 1", "", "", np.count_nonzero(rises > 1))
    flags = ["--metric", "pique-far", "--grey", "--bits", "2", "--max-entropy", "2.5", "-f", "-o"]
    took = seconds("design", "--on", *inputs.photo_paths[:2], *flags, inputs.scratch / "designed.yaml")
    yield Row("`dithercodec design --on` two photos, two threads, seconds", "", "", took, "<= 30")


def designs_on_sound(inputs):
    sounds = [Pipeline(dither="none").reduce(dithercodec.read(path)) for path in inputs.sound_paths]
    pipeline, pairs = Pipeline(quantizer={"bits": 8}), [(first, first + 1) for first in range(0, len(sounds) - 1, 2)]
    for saving in (1.5, 0):
        caps = (means([sounds[place] for place in pair], pipeline, "l1", "spurs")[0] - saving for pair in pairs)
        found = np.array(
            [held_out(sounds, pair, pipeline, "spurs", cap) for pair, cap in zip(pairs, caps, strict=True)]
        )
        (entropy, spurs), (l1_entropy, l1_spurs) = found.mean(axis=0)
        within = f"`l1` 0.45's entropy less {saving} bits" if saving else "`l1` 0.45's entropy"
        title = f"Designed on two recordings at 8 bits, within {within}, against it on the others"
        yield Row(f"{title}: share of the entropy", f"{entropy:.2f}", f"{l1_entropy:.2f}", entropy / l1_entropy)
        yield Row("The same, rise in `spurs`, dB", f"{spurs:.1f}", f"{l1_spurs:.1f}", spurs - l1_spurs)


def lattices(inputs):
    def pipeline(shape, bits):
        return Pipeline(quantizer={"name": "lattice", "shape": shape, "bits": bits} if shape else {"bits": bits})

    def size(signals, *settings):
        return sum(len(pipeline(*settings).encode(signal)) for signal in signals)

    sounds = [sound for sound in map(dithercodec.read, inputs.sound_paths) if sound.layout.depth == 24]
    for shape, power in POWERS.items():
        everywhere = pipeline(shape, 16).override({"keep-silence": False})  # silence has no error at all
        outputs = (dithercodec.decode(everywhere.encode(sound)) for sound in sounds)
        pairs = [(output.samples.ravel(), sound.samples.ravel()) for output, sound in zip(outputs, sounds, strict=True)]
        miss = max(abs(np.mean(((output - source) / 256) ** 2) / power - 1) for output, source in pairs)
        correlation = max(abs(np.corrcoef(output - source, source)[0, 1]) for output, source in pairs)
        title = f"`{shape}` at 16 bits, the worst 24-bit recording"
        yield Row(f"{title}: percent by which the error power differs from theory", "", "", 100 * miss, "<= 1")
        yield Row(f"{title}: correlation of error and signal", "", "", correlation, "<= 0.005")
    for bits in (14, 16):
        ours, theirs = pipeline("e8", bits), pipeline(None, bits)
        files = [[each.encode(sound) for each in (ours, theirs)] for sound in sounds]
        title = f"`e8` at {bits} bits against `uniform`"
        worst = max(files, key=lambda pair: len(pair[0]) / len(pair[1]))
        yield size_row(f"{title}, the worst 24-bit recording", *map(len, worst), 1.01)
        encoding = [
            best_times(*(partial(each.encode, sound, threads=1) for each in (ours, theirs))) for sound in sounds
        ]
        decoding = [best_times(*(partial(dithercodec.decode, data, threads=1) for data in pair)) for pair in files]
        yield time_share(f"{title}, encoding them", *np.sum(encoding, axis=0), "<= 2")
        yield time_share(f"{title}, decoding them", *np.sum(decoding, axis=0), "<= 2")
    for shape, bits in [*((shape, 6) for shape in POWERS), ("e8", 4), ("e8", 2)]:
        title = f"`{shape}` at {bits} bits against `uniform`, photos"
        yield size_row(title, size(inputs.photos, shape, bits), size(inputs.photos, None, bits))
