"""Pillow and imageio have no entry points, so a program asks for them."""


def register() -> None:
    """From now on Pillow opens .dith files. So does imageio, and it writes them too."""
    from dithercodec.integrations import imageio_plugin, pillow_plugin

    pillow_plugin.register()
    imageio_plugin.register()
