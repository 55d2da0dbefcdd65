"""Put the npm package together: python assemble.py WASM VERSION FOLDER."""

import base64
import json
import shutil
import sys
from pathlib import Path

HERE = Path(__file__).parent
COPIED = ("*.js", "index.d.ts", "example.html", "*.dith", "README.md", "../../LICENSE")


def assemble(wasm: Path, version: str, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for path in (path for pattern in COPIED for path in HERE.glob(pattern)):
        shutil.copy(path, folder)
    (folder / "binary.js").write_text(f'export const BINARY = "{base64.b64encode(wasm.read_bytes()).decode()}";\n')
    manifest = json.loads((HERE / "package.json").read_text()) | {"version": version}
    (folder / "package.json").write_text(json.dumps(manifest, indent=2) + "\n")


if __name__ == "__main__":
    assemble(Path(sys.argv[1]), sys.argv[2], Path(sys.argv[3]))
