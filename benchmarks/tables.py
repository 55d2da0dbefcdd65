"""The tables of the manual: for each question that a user has, the parts of the benchmark that answer it."""

import re

import arrays
import bounds
import clips
import decoders
import devices
import following
import hearing
import materials
import method
import own_codec
import processes
import quality
import releases
import science
import sizes
import sliders
import video

TABLES = {
    "photo-sizes": [bounds.pictures_at_a_bound],
    "sound-sizes": [bounds.sounds_at_a_bound, sizes.sounds, materials.exact_sounds],
    "transparent": [hearing.against_wavpack, hearing.transparent_speed],
    "archives": [hearing.ways_to_archive],
    "drawn-sizes": [materials.drawn_pictures, materials.flat_areas, sizes.incompressible],
    "coder-sizes": [sizes.pictures],
    "science": [science.fits_sizes, science.fits_speed, science.stacking],
    "relative-bound": [following.field_sizes, following.field_times],
    "photon-noise": [following.added_noise, following.micrograph_sizes, following.micrograph_times],
    "own-codec": [own_codec.entropy, own_codec.shapes, own_codec.speed],
    "video-sizes": [video.video_sizes],
    "still-dither": [clips.still_dither],
    "gif": [clips.gifs],
    "photo-speed": [arrays.default_coder, arrays.context, arrays.fast, arrays.fast_on_single_photos],
    "code-paths": [arrays.on_each_path],
    "decoders": [decoders.in_c, decoders.in_webassembly, decoders.cost_of_portable],
    "releases": releases.SINCE_RELEASE_2,
    "sound-speed": [
        processes.sound_coding,
        processes.exact_sound,
        processes.reducing_sound,
        devices.cd_master,
        hearing.seams,
    ],
    "video-speed": [video.video_speed],
    "long-clips": [clips.long_clips, clips.decoding_to_mkv],
    "reduce-speed": [processes.reducing_pictures, arrays.error_diffusion, devices.palette_times, devices.panel],
    "studio": [sliders.kodak, sliders.large],
    "scaling": [arrays.threads, arrays.scaling, arrays.silences, processes.small_files],
    "memory": [processes.memory, processes.one_row, science.large_stack, video.video_memory],
    "bands": [quality.bands, quality.smooth],
    "palettes": [devices.palette_colours],
    "noise-shaping": [quality.noise_shaping],
    "lattices": [method.lattices],
    "designs": [method.designs, method.designs_on_photos, arrays.pique],
    "sound-designs": [method.designs_on_sound],
}
HEAD = "| what is measured | dithercodec | peer | result | target |\n|---|---|---|---|---|\n"


def as_markdown(rows):
    return HEAD + "".join(f"{row}\n" for row in rows)


def filled(page, rows_by_table):
    """The text of a page, with a new table below each `<!-- table: name -->`."""
    return re.sub(
        r"(<!-- table: ([\w-]+) -->\n)(?:\|.*\n)*", lambda found: found[1] + as_markdown(rows_by_table[found[2]]), page
    )
