"""How a check reports that a plugin has broken its contract."""

from dithercodec.errors.exceptions import Error


class BreachError(Error):
    """Its message follows the plugin's name: "gives other codes each time"."""


def require(holds: object, otherwise: str) -> None:
    if not holds:
        raise BreachError(otherwise)
