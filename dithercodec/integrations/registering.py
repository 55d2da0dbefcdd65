"""Pillow and imageio have no entry points, so a program asks for them."""

from importlib.util import find_spec


def register() -> None:
    """From now on Pillow opens .dith files. So does imageio, if it is installed, and it writes them too."""
    from dithercodec.integrations import pillow_plugin

    pillow_plugin.register()
    if find_spec("imageio"):
        from dithercodec.integrations import imageio_plugin

        imageio_plugin.register()
