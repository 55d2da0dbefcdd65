"""Add what is missing to the compatibility fixtures. Nothing that exists is ever rewritten."""

import hashlib
import inspect
import json
import re
import sys
from dataclasses import is_dataclass, replace
from pathlib import Path

import click
import numpy as np

import dithercodec
from dithercodec import DitheredQuantizer, Layout, Pipeline, Signal, Tag, tagging, testing
from dithercodec.cli import commands
from dithercodec.config import palettes, yaml_reader
from dithercodec.config.settings import Settings
from dithercodec.container import records
from dithercodec.dithering.patterns import PATTERNS
from dithercodec.registry import discovery
from dithercodec.registry.contracts import CONTRACTS
from dithercodec.registry.parameters import REQUIRED, parameters

FOLDER = Path(__file__).parents[1] / "tests" / "fixtures"
DECODER = FOLDER.parents[1] / "decoder"
sys.path.insert(0, str(FOLDER.parent))


def within(error, **more):
    return {"quantizer": {"max-error": error}, **more}


def cases():
    """By name, a synthetic signal and its settings."""
    from samples import Scrambled, page, picture, sound

    media = {"image": picture(37, 29), "audio": sound(700)}
    for medium, signal in media.items():
        for kind in ("coder", "quantizer", "dither"):
            for name, cls in built_ins(CONTRACTS[kind]).items():
                if medium in cls.media:
                    yield f"{medium}-{kind}-{name}", signal, {kind: name}
        for name in (name for name, pattern in PATTERNS.items() if medium in pattern.media):
            yield f"{medium}-pattern-{name}", signal, {"pattern": name, "dither": "rectangular"}
        for shape in ("a2", "a3", "d4"):
            yield (
                f"{medium}-lattice-{shape}",
                signal,
                {"quantizer": {"name": "lattice", "shape": shape}, "dither": "l1"},
            )
        yield f"{medium}-tile", signal, {"pattern": Scrambled((5, 3)), "seed": 7}
    paused = Signal.audio(np.pad(sound(300).samples, ((0, 1100), (0, 0))), 8000)
    tagged = replace(picture(20, 20, 4, 16), metadata=(Tag("png:tEXt", b"Title\0waves"),))
    for coder in ("context", "fast"):
        yield f"{coder}-2-bits-two-tiles", picture(34, 1030, 1), {"coder": coder, "quantizer": {"bits": 2}}
        yield f"{coder}-alpha-metadata", tagged, {"coder": coder, "chunk": 800}
        yield f"{coder}-silence", paused, {"coder": coder, "chunk": 1000}
        yield f"{coder}-lossless-24-bits", sound(300, 3, 24), {"coder": coder, "quantizer": {"bits": 24}}
    yield "lattice-silence", paused, {"quantizer": "lattice", "chunk": 1000}
    yield "context-stretches", sound(33_000), {"quantizer": {"bits": 3}}
    yield "plain-from-4-bits", picture(9, 9, 1, 4), {"quantizer": {"bits": 3}, "reconstruct": "plain"}
    yield "float", sound(300, 1, "float32"), {"quantizer": {"max-error": 0.001}}
    yield "lossless-double", sound(30, 2, "float64"), {"quantizer": {"bits": 64}}
    yield "lossless-float", sound(300, 1, "float32"), {"quantizer": {"bits": 32}}
    yield "tabled-stripes", picture(9, 530), {"coder": "fast"}
    yield "tabled-stretches", sound(16_385), {"coder": "fast", "quantizer": {"bits": 6}}
    yield "tabled-32-bits", sound(900, 1, 32), {"coder": "fast", "quantizer": {"bits": 32}}
    yield "kept", Signal.image(np.pad(picture(20, 30).samples, [(17, 0), (0, 0), (0, 0)])), {"keep": [99, 255]}
    yield "channel-steps", picture(9, 21), {"quantizer": {"bits": (5, 6, 5)}, "size": "12x"}
    yield "palette", picture(9, 21, 4), {"palette": "epaper-6colour"}
    yield "palette-ordered-preview", picture(9, 21), {"palette": "epaper-bwr", "pattern": "blue", "preview": True}
    yield "copied-webp", Signal.image(np.tile(page().samples[:16, :40], (9, 9, 1))), {}
    yield "copied-jpeg-xl", Signal.image(page().samples.astype(np.uint16) * 257), {}
    yield "large-photo", picture(300, 300), {}
    yield "portable-page", Signal.image(page().samples[:48, :120]), {"portable": True}
    yield from measured_cases()
    yield from video_cases()
    yield from following_cases()
    yield from shapeless_cases()


def measured_cases():
    """Those with other types, with frames, bands or parts."""
    from samples import Scrambled, picture, sky

    for dtype in ("i1", "u4", "i8", "f2", "f8"):
        yield f"{dtype}-bounded", Signal.array(sky((9, 20), dtype, level=60)), within(2)
        yield f"{dtype}-exact", Signal.array(sky((9, 20), dtype, level=60)), within(0)
    yield "12-bits", Signal.of(Layout("image", (9, 20), 12), sky((9, 20), "u2", 4080).clip(0, 4095)), within(9)
    yield "far-from-zero", Signal.array(sky((9, 20), "f8", level=1e12)), within(0.01)
    holed = sky((2, 9, 20))
    holed[0, 2:5, :7], holed[1, 3, 3], holed[1, 4, 4], holed[1, 8] = np.nan, -np.inf, 1e30, -9999
    no_data = (Tag(tagging.NO_DATA, b"-9999"), Tag("notes", b"long " * 300))
    yield "literals", replace(Signal.array(holed), metadata=no_data), {}
    yield "literals-exact", Signal.array(holed), within(0)
    for dtype in ("i2", "f4"):
        frames = [np.dstack([sky((9, 20), dtype, noise=each) for each in frame]) for frame in [(40, 0), (90, 20)]]
        yield f"{dtype}-frame-steps", Signal.array(np.stack(frames), bands=True), {"pattern": "blue"}
    yield "alike-frames", Signal.array(sky((16, 17), noise=99) + sky((17, 16, 17), noise=3)), within(4)
    scene = sky((6, 17), noise=99)
    yield "alike-bands", Signal.array(scene[..., None] + sky((6, 17, 6), noise=3), bands=True), within(4, coder="fast")
    yield "noisy", Signal.array(sky((40, 36))), {}
    yield "noisy-frames", Signal.array(sky((9, 40), noise=99) + sky((5, 9, 40), seed=1)), {}
    yield "frames-in-groups", Signal.array(sky((5, 1, 4, 9), "u1")), {"chunk": 80, "pattern": Scrambled((3, 2))}
    yield "labels", Signal.array(np.tile(sky((3, 4), "i4", 0, 1e6), (8, 8))), within(0)
    film = np.stack([picture(9, 12, 4).samples] * 3)
    yield "frames-with-alpha", Signal.of(Layout("image", film.shape, 8, frame_axes=1), film), {"chunk": 200}
    others = (
        replace(picture(9, 12), metadata=(Tag("png:tEXt", b"Title\0second"),)),
        Signal.array(sky((2, 5, 9), "i2")),
    )
    yield "parts", replace(Signal.array(sky((9, 20))), others=others), within(3)


def following_cases():
    """Those whose step follows the value, or the place."""
    from samples import dawn, field, music, photographed, sky, sound

    def relative(error, floor=0, **more):
        return {"quantizer": {"rel-error": error, "max-error": floor}, **more}

    holed = field((3, 20, 30))
    holed[0, :2, :5], holed[1, 3, :4] = np.nan, [-0.0, -np.inf, 1e-42, 1e30]
    yield "relative", Signal.array(holed), relative(0.01)
    yield "relative-floor", Signal.array(field((20, 30), "f8")), relative(0.3, 0.5, dither="triangular")
    yield "relative-integers", Signal.array(field((20, 30), "i2")), relative(0.05, reconstruct="plain", coder="fast")
    yield "relative-sound", sound(500, 2, "float32"), relative(0.001)
    yield "relative-noise-with-gaps", Signal.array(sky((40, 48)) * (sky((40, 48), seed=1) > 90)), relative(0.02)
    scene = dawn(40, 48) * (1 + 3 * (np.arange(40)[:, None] % 20 == 9))
    camera = {"noise": "photon", "per-sigma": 1, "gain": 0.5, "offset": 100, "read-noise": 0.5}
    yield "photon", Signal.array(photographed(scene, 0.5, 100, 0.5)), {"quantizer": camera}
    yield "photon-float", Signal.array(photographed(dawn(9, 20), 0.5, 100, 0.5, "f4")), {"quantizer": camera}
    paused = Signal.audio(np.pad(music(0.6, rate=4000).samples, [(1100, 0), (0, 0)]), 4000)
    yield "track-silence", paused, {"quantizer": {"name": "adaptive", "margin": 15}, "chunk": 1500}
    yield "track-float", music(0.1, 1, "float32", 8000), {"quantizer": "adaptive", "dither": "l1", "coder": "fast"}


def shapeless_cases():
    """Those whose chunks find their own form."""
    from samples import field, sky

    noise = np.random.default_rng(0).normal(0, 9, 1409).astype("f4")
    yield "one-axis", Signal.array(noise), within(2)
    yield "one-axis-with-rows", Signal.array(np.resize(noise[:67] * 30, 1409) + noise / 9), within(1, dither="l1")
    yield "one-axis-with-gaps", Signal.array(field((9, 20)).ravel()), {"quantizer": {"rel-error": 0.1}}
    blocks = noise[: 234 * 6].reshape(13, 18, 2, 3) * np.float32([[90, 9, 1], [9, 1, 0]])
    yield "small-frames", Signal.array(blocks), within(1, chunk=800)
    yield "small-frames-by-noise", Signal.array(sky((17, 3, 5, 2), "i2"), bands=True), {"pattern": "blue"}


def video_cases():
    from samples import clip, footage, planes, read, with_sound, y4m

    yield "video-420", clip("420mpeg2", 4, 21, 35), {}
    yield "video-groups", clip("420jpeg", 35, 10, 18), {"still": True, "dither": "l1", "pattern": "blue"}
    yield "video-packets", with_sound(clip("420jpeg", 35, 6, 10)), {}
    yield "video-from-a-pipe", with_sound(clip("420jpeg", 35, 6, 10), is_open=True), {}
    yield "video-palette", clip("420jpeg", 3, 10, 18), {"palette": "epaper-bwr"}
    yield "video-fast-motion", clip("mono", 3, 40, 70, speed=-9.25), {"dither": "none"}
    yield "video-wide", clip("mono10", 2, 9, 1030), {"quantizer": {"max-error": 1}}
    yield "video-16-bits-exact", clip("mono16", 3, 11, 20), {"quantizer": {"max-error": 0}}
    yield "video-alpha-lattice", clip("444alpha", 3, 10, 13), {"quantizer": "lattice"}
    yield "video-zstd", clip("422p12", 3, 5, 7), {"coder": "zstd", "reconstruct": "plain"}
    luma, blue, red = planes("444p10", 2, 26, 17)
    luma[0, :17], luma[1, :17], blue[:, :17] = 64, 940, 512
    yield "video-kept", read(y4m([luma, blue, red], "444p10")), {"keep_flat": True, "keep": [500]}
    screen = footage(3, 20, 40)
    screen[:, :, :20] = screen[0, :, :20]
    yield "video-partly-as-it-was", read(y4m([screen], "mono")), {"still": True, "dither": "rectangular"}
    colours = np.stack([footage(3, 12, 21) // 2 + footage(3, 12, 21, seed=seed) // 8 for seed in (1, 2, 3)], -1)
    yield "video-rgb", Signal.of(Layout("image", colours.shape, 8, frame_axes=1, plane="RGB"), colours), {}


def fingerprint(data):
    signal = dithercodec.decode(data, recipe=False)
    first, *others = map(_fingerprint_of_part, signal.parts)
    packets = [packet for frame in signal.frames() for packet in frame.packets] if signal.layout.plane else []
    told = hashlib.sha256(repr([tuple(packet[:8]) for packet in packets]).encode()).hexdigest()
    return first | ({"others": others} if others else {}) | ({"packets": told} if packets else {})


def _fingerprint_of_part(signal):
    samples = signal.samples.astype(signal.samples.dtype.newbyteorder("<"))
    return {
        "sha256": hashlib.sha256(samples.tobytes()).hexdigest(),
        "layout": [samples.dtype.name, *samples.shape, signal.layout.depth, signal.layout.rate],
        "metadata": [[tag.name, tag.data.hex()] for tag in signal.metadata],
    }


def signature(function):
    """Without annotations, whose spelling differs between versions of Python."""
    found = inspect.signature(function)
    plain = [each.replace(annotation=each.empty) for each in found.parameters.values()]
    return str(found.replace(parameters=plain, return_annotation=found.empty)).replace(
        repr(dithercodec.Limits()), "Limits()"
    )


def members(cls):
    ours = [base for base in cls.__mro__ if base.__module__.startswith("dithercodec")]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    for name in sorted(name for name in names if not name.startswith("_")):
        yield name + (
            signature(member) if inspect.isroutine(member := getattr(cls, name, None)) and callable(member) else ""
        )


def flags(command, path):
    yield path
    for parameter in command.params:
        if isinstance(parameter, click.Option):
            yield from (f"{path} {flag}" for flag in (*parameter.opts, *parameter.secondary_opts))
    for name in command.list_commands(None) if isinstance(command, click.Group) else ():
        yield from flags(command.get_command(None, name), f"{path} {name}")


def interface():
    """One line for each thing that a program may rely on."""
    yield f"testing.check{signature(testing.check)}"
    for name in dithercodec.__all__:
        value = getattr(dithercodec, name)
        is_class = inspect.isclass(value) and value.__module__.startswith("dithercodec")
        constructed = (is_class and is_dataclass(value) and value is not Signal) or value is DitheredQuantizer
        yield name + (signature(value) if inspect.isfunction(value) or constructed else "")
        yield from (f"{name}.{member}" for member in (members(value) if is_class else ()))
    for name in tagging.__all__:
        value = getattr(tagging, name)
        yield f"tagging.{name}{signature(value) if callable(value) else f'={value!r}'}"
    yield from flags(commands, "dithercodec")
    yield from (f"key {key}" for key in parameters(Settings))
    yield from (f"pattern {name}" for name in PATTERNS)
    yield from (f"preset {name}" for name in yaml_reader.presets())
    yield from (f"palette {name}" for name in palettes.named())
    for kind, contract in CONTRACTS.items():
        for name, cls in built_ins(contract).items():
            yield f"{kind} {name}"
            for key, each in parameters(cls).items():
                yield f"{kind} {name} {key}" + ("" if each.default is REQUIRED else f"={each.default!r}")
    yield from outside_python()


def outside_python():
    """The declarations of dith.h, the flags of dithdec, and the names in the npm package."""

    def text(name):
        return re.sub(r"/\*.*?\*/|^#.*?$", "", (DECODER / name).read_text(), flags=re.DOTALL | re.MULTILINE)

    declarations = re.findall(r"(?:typedef \w+ \{[^}]*\}|^(?:typedef|const|void|dith_))[^;]*;", text("dith.h"), re.M)
    yield from (f"dith.h {' '.join(each.split())}" for each in declarations)
    yield from (f"dithdec {flag}" for flag in sorted(set(re.findall(r'"(--[\w-]+)"', text("dithdec.c")))))
    yield from (
        f"npm {name}" for name in re.findall(r"^(?:export \w+|  (?:readonly )?)\s?(\w+)", text("js/index.d.ts"), re.M)
    )


def built_ins(contract):
    ours = (name for name, (entry, *_) in discovery.entries(contract).items() if entry.dist.name == "dithercodec")
    return {name: discovery.load(contract, name) for name in ours}


def main():
    folder = FOLDER / f"v{records.VERSION}"
    folder.mkdir(parents=True, exist_ok=True)
    index, listing = folder / "expected.json", FOLDER / "interface.txt"
    expected = json.loads(index.read_text()) if index.exists() else {}
    for name, signal, settings in cases():
        if name not in expected:
            (folder / f"{name}.dith").write_bytes(data := Pipeline(**settings).encode(signal))
            expected[name] = fingerprint(data)
    lines = (f" {json.dumps(name)}: {json.dumps(facts)}" for name, facts in expected.items())
    index.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    pinned = listing.read_text().splitlines() if listing.exists() else []
    listing.write_text("".join(f"{line}\n" for line in dict.fromkeys([*pinned, *interface()])))


if __name__ == "__main__":
    main()
