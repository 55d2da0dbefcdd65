"""YAML pipelines, presets and overrides."""

import json

import jsonschema
import pytest
from ruamel.yaml import YAML

import dithercodec
from dithercodec import ConfigError, InputError, Pipeline
from dithercodec.config import yaml_reader
from samples import picture, sound

CLEAN = """\
dither: {name: l1, lambda: 0.001}
quantizer:
  name: uniform
  bits: 2
metrics: [psnr, pique-far]
linear: false
seed: 7
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    def read(content):
        (tmp_path / "p.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
        return Pipeline.from_yaml("p.yaml")

    monkeypatch.chdir(tmp_path)
    return read


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        ("# für Straße\x85\n" + CLEAN).encode("latin-1"),
        CLEAN.replace("0.001", "1e-3"),
        CLEAN.replace("0.001", ".001"),
        CLEAN.replace("0.001", '"0.001"').replace("2", "'2'"),
        CLEAN.replace("bits: 2", "Bits: 2.0"),
        CLEAN.replace("l1", "L1").replace("pique-far", "pique_far").replace("false", "No"),
        CLEAN.replace("  bits: 2", "  <<: {bits: 2}"),
        CLEAN.replace("  bits: 2", "  <<: [{name: mu-law, bits: 2}, {bits: 5}]"),
        CLEAN.replace("l1", "\uff4c\uff11"),
        "---\n" + CLEAN + "...\n",
    ],
)
def test_yaml_as_people_save_it(load, content):
    expected = Pipeline(dither={"lambda": 0.001}, quantizer={"bits": 2}, metrics=["psnr", "pique-far"], seed=7)
    assert load(content) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed: 1\ndither: L3", r"2: unknown dither 'L3'\. Did you mean 'l2'\? Installed: .*gaussian, l1, l2"),
        ("seed: 1\ndither:\n  lambda: 1\n  name: l3", "4: unknown dither 'l3'"),
        ("\nditter: l1", r"2: unknown key 'ditter'\. Did you mean 'dither'\? Choices: background, chunk"),
        ("dither:\n  name: l1\n  lamda: 1", r"3: unknown key .*'lamda'\. Did you mean 'lambda'\? Choices: alpha, "),
        ("dither:\n  name: l1\n  lambda: 1.5", r"3: lambda must be a number from 0 to 1, not 1\.5\. The nearest is 1"),
        ("dither: {lambda: nan}", "1: lambda must be a number"),
        ("quantizer: {bits: 2.5}", "1: bits must be a whole number from 1 to 64"),
        ("quantizer: {bits: true}", "1: bits must be a whole number"),
        ("quantizer:\n  bits: 2\n  max-error: 1", "3: .* takes bits or max-error, not both"),
        ("quantizer:\n  bits:", "2: bits has no value"),
        ("seed: 1\ncoder:", "2: coder has no value"),
        ("bits: 2", r"1: .*Did you mean 'quantizer: \{bits: 2\}'"),
        ("pattern: bleu", r"1: unknown pattern 'bleu'\. Did you mean 'blue'"),
        ("metrics:\n- mse\n- pnsr", r"3: unknown metric 'pnsr'\. Did you mean '(p?snr)'"),
        ("coder: {name: raw, level: 3}", "1: the coder 'raw' has no parameters"),
        ("dither:\n\tname: l1", "2: a tab"),
        ("seed: 1\ncoder: raw\nseed: 2", "3: duplicate key 'seed', first on line 1"),
        ("dither:\n  lambda: 0,45", r"2: 0,45 has a decimal comma\. Write 0\.45"),
        ("\ndither: {name: l1, lambda: 0,45}", "2: 0,45 has a decimal comma"),
        ("dither: {name: l1", "1: not valid YAML"),
        ("seed: 1\n---\nseed: 2", "2: not valid YAML"),
        ("seed: 1\n<<: [l1]", "2: << merges a mapping"),
        ("- l1", "1: a pipeline is a mapping"),
        ("dither: !!python/object:os.system x", "1: the YAML tag"),
        ("dither: l\xe9".encode("latin-1"), "1: this line is not UTF-8"),
    ],
)
def test_a_mistake_gets_its_file_its_line_and_the_way_out(load, text, message):
    with pytest.raises(ConfigError, match=rf"^p\.yaml:{message}"):
        load(text)


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("#" * 70_000, "yaml-bytes"),
        ("[" * 5000, "yaml-depth"),
        ("a: &a [*a]", "yaml-depth"),
        ("a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(9)), "yaml-aliases"),
    ],
    ids=["size", "depth", "cycle", "aliases"],
)
def test_yaml_limits(load, text, limit):
    with pytest.raises(InputError, match=rf"^p\.yaml: needs {limit}"):
        load(text)


def test_an_empty_file_is_the_defaults_with_a_warning(load):
    with pytest.warns(dithercodec.DitherWarning, match=r"p\.yaml is empty"):
        assert load("# nothing\n") == Pipeline()


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"dither": "l2"}, {"dither": {"name": "l2", "lambda": 0.3}}),
        ({"dither": "triangular"}, {"dither": "triangular"}),
        ({"alpha": "0.2"}, {"dither": {"alpha": 0.2}}),
        ({"dither.norm": 2}, {"dither": {"lambda": 0.3, "norm": 2}}),
        ({"max-error": 2}, {"quantizer": {"max-error": 2}}),
        ({"quantizer": "mu-law"}, {"quantizer": {"name": "mu-law", "bits": 3}}),
        ({"coder.level": 9, "coder": "zstd"}, {"coder": {"name": "zstd", "level": 9}}),
        ({"keep-silence": "off"}, {"keep_silence": False}),
    ],
)
def test_an_override_keeps_what_still_applies(changes, expected):
    base = {"dither": {"lambda": 0.3}, "quantizer": {"bits": 3}}
    assert Pipeline(**base).override(changes) == Pipeline(**base | expected)


def test_an_override_does_not_drop_a_bound_unasked():
    archive = Pipeline.from_yaml("archive")
    with pytest.raises(ConfigError, match="'lloyd-max' would not keep to max-error"):
        archive.override({"quantizer": "lloyd-max"})
    assert archive.override({"quantizer": "lloyd-max", "bits": 3}).quantizer.bits == 3


def test_a_plugin_made_directly_checks_its_parameters():
    from dithercodec_builtin.dithers.l1 import L1

    with pytest.raises(ConfigError, match="from 0 to 1"):
        L1(lambda_=2)
    with pytest.raises(ConfigError, match="not both"):
        L1(lambda_=0.5, alpha=0.5)


@pytest.mark.slow
@pytest.mark.parametrize("name", yaml_reader.presets())
def test_every_preset_runs_and_fits_the_schema(cli, name):
    source = sound(depth=24) if name in ("cd-master", "transparent") else picture(depth=16)
    pipeline = Pipeline.from_yaml(name).override({"size": "none"})
    assert dithercodec.decode(pipeline.encode(source)).layout.length == source.layout.length
    jsonschema.validate(YAML(typ="safe").load(yaml_reader.presets()[name]), json.loads(cli("schema").out))


@pytest.mark.parametrize(
    "wrong", [{"dither": "l3"}, {"dither": {"name": "l1", "lambda": 2}}, {"ditter": "l1"}, {"size": "0x4"}]
)
def test_the_schema_rejects_mistakes(cli, wrong):
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(wrong, json.loads(cli("schema").out))


def test_an_unknown_preset_lists_the_others():
    with pytest.raises(ConfigError, match=r"Did you mean 'cd-master'\? Presets: archive"):
        Pipeline.from_yaml("cd-mastr")
