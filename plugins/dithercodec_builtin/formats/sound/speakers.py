"""Which speaker each channel of a sound is for. Without a mask, it is mono, stereo, or unassigned."""

from dithercodec import Tag

CHANNEL_MASK = "channel mask"
AMBISONIC = "ambisonic format"
USUAL_MASKS = {1: 0x4, 2: 0x3}


def mask_tags(mask: int, channels: int) -> list[Tag]:
    """No tag for the mask that goes without saying."""
    return [] if mask == USUAL_MASKS.get(channels, 0) else [Tag(CHANNEL_MASK, mask.to_bytes(4, "little"))]


def mask_of(metadata: tuple[Tag, ...], channels: int) -> int:
    stated = dict(metadata).get(CHANNEL_MASK)
    return USUAL_MASKS.get(channels, 0) if stated is None else int.from_bytes(stated[:4], "little")
