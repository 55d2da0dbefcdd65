"""How each of the page's questions is answered. None of it knows of HTTP.

These are private to the page, and may change with any release.
"""

import secrets
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from dithercodec.config.notation import spelled_inks
from dithercodec.config.palettes import palette_from
from dithercodec.errors.exceptions import ConfigError, Error
from dithercodec.errors.notices import collecting
from dithercodec.registry.contracts import Format
from dithercodec.studio import controls, exports, figures, sound
from dithercodec.studio.exports import Export, Target
from dithercodec.studio.questions import AboutAll, AboutExport, AboutFile, AboutPassage, AboutSide, AboutView, Question
from dithercodec.studio.results import Result, recipe_facts
from dithercodec.studio.sides import Side, plugin_of, settings_of, side_in
from dithercodec.studio.work import Work
from dithercodec.studio.workspace import Workspace

LARGEST_UPLOAD = 2 << 30
YAML_NAME = "pipeline.yaml"
_EXPORTS_KEPT = 4
"""A browser fetches an export at once. A few are kept, for a download that waits for the user."""

Facts = dict[str, Any]


class Answers:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._files = workspace, workspace.files
        self.exported: dict[str, Path] = {}

    def start(self, _question: Question, _work: Work) -> Facts:
        workspace = self._workspace
        return {
            "run": workspace.name,
            "files": [file.facts for file in self._files.all()],
            "firstFile": workspace.first_file,
            "firstSides": workspace.first_sides,
            "sampleSides": workspace.sample_sides,
            "problems": workspace.problems,
            "largestUpload": LARGEST_UPLOAD,
            "catalogue": controls.catalogue(),
        }

    def close(self, question: AboutFile, _work: Work) -> None:
        self._files.close(question.file)

    def result(self, question: AboutSide, _work: Work) -> Facts:
        result = self._result(question)
        is_picture = result.source.layout.medium == "image"
        return {
            "recipe": result.plan and recipe_facts(result.plan, result.output) | {"knob": figures.knob_of(result)[0]},
            "parts": self._workspace.display(result, question.slot).facts() if is_picture else [],
            "warnings": [*map(self._files.without_folders, result.warnings)],
            "sourceBytes": self._files.get(question.file).path.stat().st_size,
        }

    def size(self, question: AboutSide, _work: Work) -> Facts:
        return figures.size_of(self._dithered(question))

    def scores(self, question: AboutSide, _work: Work) -> Facts:
        return figures.scores_of(self._dithered(question))

    def trade(self, question: AboutSide, _work: Work) -> Facts:
        return figures.trade_of(self._dithered(question), self._workspace.limits)

    def pixels(self, question: AboutView, _work: Work) -> bytes:
        return self._workspace.display(self._result(question), question.slot).rgba(question.view)

    def samples(self, question: AboutPassage, _work: Work) -> bytes:
        return bytes(sound.samples_of(self._result(question), question.passage).tobytes())

    def spectrum(self, question: AboutPassage, _work: Work) -> list[float]:
        return sound.spectrum(sound.samples_of(self._result(question), question.passage))

    def spectrogram(self, question: AboutPassage, _work: Work) -> bytes:
        return sound.spectrogram(sound.samples_of(self._result(question), question.passage), *question.cells)

    def formats(self, question: AboutSide, _work: Work) -> Facts:
        return exports.formats_for(self._dithered(question))

    def recipe(self, question: AboutExport, _work: Work) -> Facts:
        """The texts that repeat an export."""
        export = self._export(question.file, question.side, question.target)
        texts = {"yaml": export.yaml(), "command": export.command(), "withYaml": export.command_with(YAML_NAME)}
        return {"name": export.name, "yamlName": YAML_NAME, **texts}

    def export(self, question: AboutExport, _work: Work) -> Facts:
        export = self._export(question.file, question.side, question.target)
        with self._files.on_trial(export.name) as place:
            line = export.write(place)
        return self._offered(place) | {"line": line}

    def export_all(self, question: AboutAll, work: Work) -> Facts:
        """A ZIP archive of the files' exports. A file that fails is named, and does not stop the others."""
        files, outcomes = [*map(self._files.get, question.files)], []
        with self._files.on_trial("dithered.zip") as place, zipfile.ZipFile(place, "w") as archive:
            for number, file in enumerate(files):
                name, medium = file.facts["name"], file.facts["medium"]
                work.begin(name, number, len(files))
                side, target = question.sides.get(medium, Side("source")), question.targets.get(medium, Target())
                outcomes.append(self._add_to(archive, file.number, side, target))
            is_empty = not archive.namelist()
        return self._offered(place) | {"outcomes": outcomes, "isEmpty": is_empty}

    def _add_to(self, archive: zipfile.ZipFile, file: int, side: Side, target: Target) -> Facts:
        try:
            export = self._export(file, side, target)
            with collecting() as warnings, self._files.on_trial(export.name) as place:
                line = export.write(place)
                name = exports.add_to(archive, place)
        except Error as error:
            return {"error": self._files.without_folders(str(error))}
        self._files.discard(place)
        return {"name": name, "line": line, "warnings": [*map(self._files.without_folders, warnings)]}

    def open(self, upload: Path, _job: str) -> Facts:
        return self._files.add(upload, upload.name).facts

    def settings(self, upload: Path, job: str) -> Side:
        """The side in a YAML file."""
        limits, known = self._workspace.limits, self._workspace.known_files()
        with upload.open("rb") as file:
            content = file.read(limits.yaml_bytes + 1)
        self._files.discard(upload)
        return side_in(content, upload.name, known, "reduce" if job == "reduce" else "encode", limits)

    def inks(self, upload: Path, _job: str) -> list[Facts]:
        """The inks in a palette's file."""
        inks = palette_from(upload).inks
        self._files.discard(upload)
        assert inks
        return spelled_inks(inks)

    def _result(self, question: AboutSide) -> Result:
        return self._workspace.result(question.file, question.side, question.slot)

    def _dithered(self, question: AboutSide) -> Result:
        if question.side.job == "source":
            raise ConfigError("the source has no such figure. Choose encode or reduce")
        return self._result(question)

    def _export(self, file: int, side: Side, target: Target) -> Export:
        pipeline, known = self._workspace.pipeline(side), self._workspace.known_files()
        format = plugin_of(Format, {**target.settings, "name": target.name}, known) if target.name else None
        settings, limits = settings_of(pipeline, known), self._workspace.limits
        return Export(self._files.get(file), side.job, pipeline, settings, format, limits)

    def _offered(self, place: Path) -> Facts:
        """The key by which the page can fetch an export."""
        self.exported[key := secrets.token_hex(8)] = place
        for old in list(self.exported)[:-_EXPORTS_KEPT]:
            self._files.discard(self.exported.pop(old))
        return {"key": key, "name": place.name}


Answer = Callable[[Answers, Any, Work], Any]
WITH_PROGRESS: list[Answer] = [
    *(Answers.start, Answers.close, Answers.result, Answers.size, Answers.scores, Answers.trade, Answers.spectrum),
    *(Answers.formats, Answers.recipe, Answers.export, Answers.export_all),
]
AS_BYTES: list[Answer] = [Answers.pixels, Answers.samples, Answers.spectrogram]
OF_UPLOADS: list[Callable[[Answers, Path, str], Any]] = [Answers.open, Answers.settings, Answers.inks]
