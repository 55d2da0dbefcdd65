"""Patterns that are plugins, or pictures."""

import io
import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import dithercodec
from dithercodec import ConfigError, Limits, Pipeline, PluginError, Signal
from dithercodec.container.records import Container
from dithercodec.registry import discovery
from samples import error, picture, round_trip, sound

RANKS = np.random.default_rng(0).permutation(15).reshape(3, 5)
LINES = """
from dataclasses import dataclass
import numpy as np
import dithercodec

@dataclass(frozen=True)
class Lines(dithercodec.Pattern):
    period: int

    def thresholds(self):
        return np.arange(self.period)[:, None]
"""


def pattern(values, media=("image",)):
    members = {"thresholds": lambda self: values, "media": media}
    return dataclass(frozen=True)(type("Mine", (dithercodec.Pattern,), members))()


def lit(grey, **settings):
    flat = Signal.image(np.full((7, 11), grey, np.uint8))
    return Pipeline(quantizer={"bits": 1}, dither="rectangular", **settings).reduce(flat).samples > 0


@pytest.mark.parametrize("count", [1, 6, 14])
def test_the_lowest_thresholds_turn_white_first_and_only_their_order_counts(count):
    expected = np.tile(count > RANKS, (3, 3))
    np.testing.assert_array_equal(lit(17 * count, pattern=pattern(RANKS**3 - 9.5), chunk=22), expected[:7, :11])
    np.testing.assert_array_equal(lit(17 * count, pattern=pattern(RANKS), seed=7), expected[1:8, 2:13])


@pytest.mark.parametrize(
    ("source", "values"), [(picture(), RANKS), (picture(), np.dstack([RANKS, -RANKS])), (sound(), np.arange(7))]
)
def test_the_tile_is_in_the_file_and_in_its_recipe(source, values, monkeypatch):
    data = Pipeline(pattern=pattern(values, (source.layout.medium,)), chunk=500).encode(source)
    monkeypatch.setattr(discovery, "_unregistered", {})
    output = dithercodec.decode(data)
    assert 0 < np.abs(error(output, source)).max() <= Container(io.BytesIO(data), Limits()).recipe.bound
    assert Pipeline().encode(output) == data
    assert not np.array_equal(output.samples, round_trip(source).samples)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (np.ones((4, 4)), "same threshold everywhere"),
        (np.arange(4), r"shaped \(rows, columns\)"),
        ([[0, np.nan]], "finite"),
        (np.eye(1025), "smaller tile"),
    ],
)
def test_bad_thresholds_are_refused(values, cause):
    with pytest.raises(PluginError, match=cause):
        Pipeline(pattern=pattern(values)).encode(picture())


def test_an_installed_pattern_has_a_name_and_parameters(folder, cli, install):
    install("lines", LINES, "patterns", lines="Lines")
    install.forget()
    cli("encode", "photo.png", "--pattern", "lines", "--set", "pattern.period=4")
    assert json.loads(cli("info", "photo.dith", "--json").out)["pattern"] == "lines"
    assert "needs a value for 'period'" in cli("encode", "photo.png", "--pattern", "lines", status=2).err
    assert "Did you mean 'lines'" in cli("encode", "photo.png", "--pattern", "line", status=2).err
    assert {"lines", "blue"} <= set(cli("plugins", "list", "patterns").out.split())
    vary = {"pattern": ["blue", "lines"], "pattern.period": [2, 4]}
    with pytest.raises(ConfigError, match="is for pictures"):
        Pipeline(pattern={"name": "lines", "period": 2}).encode(sound())
    rows = dithercodec.sweep(picture(), pipeline=Pipeline(pattern={"name": "lines", "period": 3}), vary=vary)
    assert [(row["pattern"], row["pattern.period"]) for row in rows[::2]] == [
        ("blue", None),
        ("lines", 2),
        ("lines", 4),
    ]


def test_the_formats_own_patterns_stay_names_without_parameters():
    assert Pipeline(pattern="Blue").pattern == Pipeline(pattern={"name": "blue"}).pattern == "blue"
    with pytest.raises(ConfigError, match="'size' would be ignored"):
        Pipeline(pattern="blue").override({"pattern.size": 4})


def test_a_picture_is_a_pattern_and_an_input(folder, cli):
    Path("screens").mkdir()
    dithercodec.write("screens/Tile.png", Signal.image(RANKS.astype(np.uint16) * 1000))
    Path("screens/print.yaml").write_text("pattern: Tile.png")
    expected = lit(99, pattern=pattern(RANKS))
    np.testing.assert_array_equal(lit(99, pattern="screens/Tile.png"), expected)
    np.testing.assert_array_equal(lit(99, pattern=Pipeline.from_yaml("screens/print.yaml").pattern), expected)

    command = "reduce", "photo.png", "--pattern"
    assert "is an input" in cli(*command, "screens/Tile.png", "-o", "screens/Tile.png", "-f", status=1).err
    assert "nothing.png: No such file" in cli(*command, "nothing.png", "-o", "out.png", status=1).err
    assert "tune.wav: a pattern must be a picture" in cli(*command, "tune.wav", "-o", "out.png", status=1).err


def test_a_batch_notices_that_the_patterns_picture_has_changed(folder):
    def statuses(ranks):
        dithercodec.write("tile.png", Signal.image(ranks.astype(np.uint8)))
        outcomes = dithercodec.encode_files(["photo.png"], "out", pipeline=Pipeline(pattern="tile.png"), force=True)
        return [outcome.status for outcome in outcomes]

    assert [statuses(RANKS), statuses(RANKS), statuses(RANKS[::-1])] == [["done"], ["skipped"], ["done"]]
