"""Round-trip a photo and a sound, or the files given, into demo/. `make demo` runs this."""

import shlex
import subprocess
import sys
from pathlib import Path

import dithercodec
import material
from dithercodec.studio.samples import strings

FOLDER = Path("demo")


def run(*arguments):
    words = [str(argument) for argument in arguments]
    print(f"\n$ dithercodec {shlex.join(words)}", flush=True)
    if status := subprocess.run([sys.executable, "-m", "dithercodec", *words]).returncode:
        sys.exit(status)


FOLDER.mkdir(exist_ok=True)
sources = [Path(name) for name in sys.argv[1:]]
if not sources:
    sources = [FOLDER / "coffee.png", FOLDER / "strings.wav"]
    sources[0].write_bytes(material.photo("coffee.png").read_bytes())
    dithercodec.write(sources[1], strings())
for source in sources:
    packed = FOLDER / f"{source.stem}.dith"
    run("encode", source, "-o", packed, "--force")
    suffix = ".png" if dithercodec.read(packed).layout.medium == "image" else ".wav"
    run("decode", packed, "-o", back := FOLDER / f"{source.stem}-back{suffix}", "--force")
    run("measure", back, "--reference", source, "--metric", "max-error", "--metric", "psnr")
