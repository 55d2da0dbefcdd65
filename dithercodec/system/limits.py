"""How much a file may claim before it is refused."""

from dataclasses import dataclass

from dithercodec.errors.exceptions import InputError


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Upper bounds, each checked before the memory that it guards is allocated."""

    pixels: int = 500_000_000
    channels: int = 1024
    decoded_bytes: int = 64 << 30
    chunk_samples: int = 1 << 24
    header_bytes: int = 4 << 20
    metadata_bytes: int = 64 << 20
    yaml_bytes: int = 64 << 10
    yaml_depth: int = 16
    yaml_aliases: int = 1000

    def check(self, name: str, claimed: int) -> None:
        """Refuse a file that needs `claimed` of the limit called `name`, if that is too much."""
        limit = getattr(self, name)
        if claimed > limit:
            key = name.replace("_", "-")
            raise InputError(
                f"needs {key} = {claimed:,}, over the limit of {limit:,}. "
                f"If you trust the file, raise it with --limit {key}={claimed}"
            )


DEFAULT_LIMITS = Limits()
