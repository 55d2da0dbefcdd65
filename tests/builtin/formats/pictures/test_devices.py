"""The formats that devices take, each unpacked here without the package's help."""

import io
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import dithercodec
from dithercodec import ConfigError, DitherWarning, InputError, Pipeline, Signal
from samples import content, picture, read

SOURCE = picture(5, 13)
SPECTRA = {(0, 0, 0): 0, (255, 255, 255): 1, (255, 255, 0): 2, (255, 0, 0): 3, (0, 0, 255): 5, (0, 255, 0): 6}
BWR = {(0, 0, 0): 0, (255, 255, 255): 1, (255, 0, 0): 2}
MANY = {(value, 255 - value, 7 * value % 256): index for index, value in enumerate(range(0, 256, 8))}


def reduced(source=SOURCE, bits=None, **settings):
    return Pipeline(quantizer=bits and {"bits": bits}, **settings).reduce(source)


def indices(signal, table):
    return [[table[tuple(pixel)] for pixel in row] for row in signal.samples.tolist()]


def levels(signal, *bits):
    """Each pixel's levels as one number, written out in binary digits."""

    def number(pixel):
        digits = (f"{round(value * (2**n - 1) / 255):0{n}b}" for value, n in zip(pixel, bits, strict=True))
        return int("".join(digits), 2)

    return [[number(pixel) for pixel in row] for row in signal.samples.tolist()]


def unpacked(data, bits, *, height=5, width=13, low_first=False, order="big"):
    size, rows = -(-width * bits // 8), []
    assert len(data) == height * size
    for row in (data[start : start + size] for start in range(0, len(data), size)):
        if bits > 8:
            numbers = [int.from_bytes(row[at : at + bits // 8], order) for at in range(0, size, bits // 8)]
        else:
            shifts = range(0, 8, bits) if low_first else range(8 - bits, -1, -bits)
            numbers = [byte >> shift & 2**bits - 1 for byte in row for shift in shifts]
        assert not any(numbers[width:])
        rows.append(numbers[:width])
    return rows


LAYOUTS = {
    **{f"grey {n}": ({"bits": n, "grey": True}, (n,), width) for n, width in [(1, 1), (2, 2), (3, 4), (4, 4), (8, 8)]},
    "111": ({"bits": 1}, (1, 1, 1), 4),
    "332": ({"bits": (3, 3, 2)}, (3, 3, 2), 8),
    "565": ({"bits": "5,6,5"}, (5, 6, 5), 16),
    "565 from grey": ({"source": picture(5, 13, 1, 1), "bits": (5, 6, 5)}, (5, 6, 5), 16),
    "565 from 16 bits": ({"source": picture(5, 13, 3, 16), "bits": (5, 6, 5)}, (5, 6, 5), 16),
    "888": ({"bits": 8}, (8, 8, 8), 24),
    "4 bits from 1": ({"source": picture(5, 13, 1, 1), "bits": 4}, (4,), 4),
    "thermal": ({"palette": "thermal"}, {(255, 255, 255): 0, (0, 0, 0): 1}, 1),
    "bwr": ({"palette": "epaper-bwr"}, BWR, 2),
    "spectra": ({"palette": "epaper-6colour"}, SPECTRA, 4),
    "32 inks": ({"palette": list(MANY)}, MANY, 8),
}


@pytest.mark.parametrize(("settings", "meaning", "bits"), LAYOUTS.values(), ids=LAYOUTS)
def test_each_raw_layout_unpacks_to_the_picture(settings, meaning, bits):
    signal = reduced(**settings)
    expected = indices(signal, meaning) if isinstance(meaning, dict) else levels(signal, *meaning)

    def written(**parameters):
        return content(signal, {"name": "bin", **parameters})

    order = "little" if bits == 16 else "big"
    assert unpacked(written(), bits, order=order) == expected
    assert unpacked(written(invert=True), bits, order=order) == (2**bits - 1 - np.array(expected)).tolist()
    assert unpacked(written(bits=24), 24) == expected
    if bits < 8:
        assert unpacked(written(bit_order="lsb"), bits, low_first=True) == expected
    for order in ("little", "big") if bits > 8 else ():
        assert unpacked(written(byte_order=order), bits, order=order) == expected


@pytest.mark.parametrize(("planes", "inks"), [(True, [0, 1, 2, 3, 5, 6]), ([3, 1], [3, 1])])
@pytest.mark.parametrize("invert", [False, True])
def test_planes_are_whole_pictures_one_after_another(planes, inks, invert):
    signal = reduced(palette="epaper-6colour")
    data = content(signal, {"name": "bin", "planes": planes, "invert": invert})
    expected = np.vstack([np.equal(indices(signal, SPECTRA), ink) ^ invert for ink in inks])
    assert unpacked(data, 1, height=5 * len(inks)) == expected.tolist()


@pytest.mark.parametrize(
    ("settings", "parameters", "reason"),
    [
        ({"palette": "epaper-6colour"}, {"planes": [4]}, "no ink 4"),
        ({"palette": "epaper-6colour"}, {"bits": 2}, "needs 4"),
        ({"palette": "thermal"}, {"byte-order": "big"}, "byte-order would be ignored"),
        ({"palette": "thermal", "preview": True}, {}, "cannot show a preview"),
        ({"bits": (5, 6, 5)}, {"bit-order": "lsb"}, "bit-order would be ignored"),
        ({"bits": (5, 6, 5)}, {"planes": True}, "up to 256"),
        ({"source": picture(channels=4)}, {}, "has no alpha.*--background"),
        ({"source": picture(depth=16), "bits": 12}, {}, "at most 8 bits"),
    ],
)
def test_what_raw_bytes_cannot_say_is_refused(settings, parameters, reason):
    with pytest.raises(ConfigError, match=reason):
        content(reduced(**settings), {"name": "bin", **parameters})


NAMES = {
    "logo": "logo",
    "3 été-x.v2": "picture_3_ete_x_v2",
    "default": "picture_default",
    "uint8_t": "picture_uint8",
    "main": "picture_main",
    "猫": "picture",
    "__a*%": "a",
}


@pytest.mark.skipif(not shutil.which("cc"), reason="no C compiler")
def test_headers_compile_together_and_hold_the_bytes(folder, cli):
    Path("out").mkdir()
    for stem in NAMES:
        cli("reduce", "photo.png", "-c", "epaper-6colour", "--size", "13x5", "-o", f"out/{stem}.h")
    cli("reduce", "photo.png", "-c", "epaper-6colour", "--size", "13x5", "-o", "raw.bin")
    includes = "".join(f'#include "out/{stem}.h"\n' for stem in [*NAMES, "logo"])
    writes = "".join(f"fwrite({name}, 1, sizeof {name}, stdout);" for name in NAMES.values())
    program = f"#include <stdio.h>\n{includes}int main(void) {{ {writes} return LOGO_WIDTH * LOGO_HEIGHT; }}\n"
    Path("main.c").write_text(program, "utf-8")
    subprocess.run(["cc", "-std=c99", "-Wall", "-Werror", "-pedantic", "main.c", "-o", "dump"], check=True)
    done = subprocess.run(["./dump"], capture_output=True)
    assert (done.returncode, done.stdout) == (65, len(NAMES) * Path("raw.bin").read_bytes())


def test_a_headers_array_can_be_named_but_only_validly():
    assert b" splash[" in content(reduced(), {"name": "h", "identifier": "splash"})
    assert b" picture[" in content(reduced(), "h")
    with pytest.raises(ConfigError, match="cannot name an array"):
        content(reduced(), {"name": "h", "identifier": "a; b"})


@pytest.mark.parametrize("format", ["png", "bmp"])
@pytest.mark.parametrize(("palette", "table"), [("epaper-6colour", SPECTRA), ("epaper-bwr", BWR), (list(MANY), MANY)])
def test_an_indexed_file_has_each_ink_at_its_index(format, palette, table):
    signal = reduced(palette=palette)
    image = Image.open(io.BytesIO(content(signal, format)))
    assert np.asarray(image).tolist() == indices(signal, table)
    assert {tuple(image.getpalette()[3 * index : 3 * index + 3]): index for index in table.values()} == table


@pytest.mark.parametrize("alphas", [(0, 255), range(256)])
def test_a_png_on_a_palette_keeps_its_alpha(alphas):
    alpha = np.resize(np.uint8(alphas), (40, 56))
    signal = reduced(Signal.image(np.dstack([picture().samples, alpha])), palette="epaper-bwr")
    np.testing.assert_array_equal(read(content(signal, "png")).samples, signal.samples)
    np.testing.assert_array_equal(signal.samples[..., 3], alpha)


@pytest.mark.parametrize(
    ("layout", "bits"),
    [("grey 1", 1), ("thermal", 1), ("grey 2", 4), ("grey 4", 4), ("111", 4), ("grey 8", 8), ("332", 8), ("565", 24)],
)
def test_a_bmp_takes_the_fewest_bits(layout, bits):
    signal = reduced(**LAYOUTS[layout][0])
    data = content(signal, "bmp")
    assert (data[28], int.from_bytes(data[2:6], "little")) == (bits, len(data))
    assert (np.asarray(Image.open(io.BytesIO(data)).convert("RGB")) == signal.samples).all()
    np.testing.assert_array_equal(read(data).samples, signal.samples)


@pytest.mark.parametrize("format", ["bin", "h", "bmp", "pbm", "pgm", "ppm"])
@pytest.mark.parametrize("settings", [{"bits": 1, "grey": True}, {"palette": "thermal"}], ids=str)
def test_opaque_alpha_stands_in_no_formats_way(format, settings):
    opaque = Signal.image(np.dstack([SOURCE.samples, np.full((5, 13), 255, np.uint8)]))
    ours, plain = (content(reduced(each, pattern="blue", seed=1, **settings), format) for each in (opaque, SOURCE))
    assert ours == plain or (format == "pgm" and (read(ours).samples == read(plain).samples).all())


@pytest.mark.parametrize(
    ("format", "signal"),
    [("pbm", reduced(palette="thermal")), ("pgm", picture(5, 13, 1, 2)), ("pgm", picture(5, 13, 1)), ("ppm", SOURCE)],
)
def test_pillow_reads_our_netpbm(format, signal):
    assert (np.asarray(Image.open(io.BytesIO(content(signal, format))).convert("RGB")) == signal.samples).all()


@pytest.mark.parametrize(
    ("data", "samples", "depth"),
    [
        (b"P1\n# a comment\n3 1\n10 1", [0, 255, 0], 1),
        (b"P4 3 1\n\xa0", [0, 255, 0], 1),
        (b"P2\r\n3 1\r\n15\r\n0 1 # one\r\n15\r\n", [0, 17, 255], 4),
        (b"P5#\n3#w\n1 100\n\n d", [10, 32, 100], 9),
        (b"P3 1 1 1000 0 500 1000", [0, 500, 1000], 10),
        (b"P6 1 1 65535\n\1\2\3\4\5\6", [258, 772, 1286], 16),
    ],
)
def test_each_form_of_netpbm_is_read(data, samples, depth):
    assert (read(data).samples.ravel().tolist(), read(data).layout.depth) == (samples, depth)


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (b"P5 3 1 255\nab", "truncated"),
        (b"P2 3 1 255\n1 2", "truncated"),
        (b"P5 3 x", "header is not valid"),
        (b"P5 0 1 255\n", "at least one pixel"),
        (b"P5 1 1 0\n\0", "stated as 0"),
        (b"P5 1 1 9\nz", "a sample is 122"),
        (b"P2 1 1 9\n-1", "'-1' stands where"),
        (b"P5 1 1 255\naP5 1 1 255\nb", "several pictures"),
        (b"P6 99999 99999 255\n", "over the limit"),
    ],
)
def test_bad_netpbm_is_refused(data, reason):
    with pytest.raises(InputError, match=re.escape(reason)):
        read(data)


def test_netpbm_says_what_it_leaves_out_or_cannot_hold():
    with pytest.warns(DitherWarning, match="follows the picture"):
        read(b"P5 1 1 255\nab")
    for format, signal, reason in [("pgm", SOURCE, "--grey"), ("pbm", picture(channels=1), "--bits 1")]:
        with pytest.raises(ConfigError, match=reason):
            content(signal, format)


@pytest.mark.parametrize(
    "data", [b"P5\n2 1\n4095\n\0\x64\x0f\xff", b"P5\n2 1\n100\n\5\x64", b"P6\n1 1\n1000\n\0\1\0\2\3\xe8"]
)
def test_netpbm_keeps_its_numbers_under_their_largest_value(data):
    format = "pgm" if data.startswith(b"P5") else "ppm"
    exact = dithercodec.decode(Pipeline(quantizer={"max-error": 0}).encode(read(data)), recipe=False)
    assert content(exact, format) == data
    assert Pipeline(quantizer={"bits": 8}).reduce(exact).samples.max() == 255
    with pytest.warns(DitherWarning, match="scaled to run from black to white, because PNG has no largest value"):
        shown = read(content(exact, "png"))
    assert shown.samples.max() == shown.layout.full_scale


def test_no_sample_is_written_above_the_largest_value():
    source = read(b"P5 64 1 100 " + bytes([100, 20] * 32))
    output = dithercodec.decode(Pipeline(quantizer={"max-error": 5}).encode(source), recipe=False)
    assert read(content(output, "pgm")).samples.max() == 100 < output.samples.max()
