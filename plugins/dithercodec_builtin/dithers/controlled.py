"""What the two distortion-controlled families share: lambda, and the width alpha that it leads to."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Annotated, Literal

from msgspec import Meta

from dithercodec import ConfigError, Dither

DEFAULT_LAMBDA = 0.45
Lambda = Annotated[
    float, Meta(ge=0, le=1, description=f"0 is no dither, 1 is the most; {DEFAULT_LAMBDA} if not given.")
]
Alpha = Annotated[float, Meta(ge=0, le=1, description="The width in steps, instead of lambda.")]


@dataclass(frozen=True)
class Controlled(Dither):
    """A dither of width alpha that minimises (1 - lambda) MSE + lambda A, where A is MACE^2 or MSCE."""

    lambda_: Lambda | None = None
    norm: (
        Annotated[
            Literal[1, 2],
            Meta(description="What lambda weighs: 1 is MACE^2, 2 is MSCE; the family's own if not given."),
        ]
        | None
    ) = None
    alpha: Alpha | None = None

    alternatives = (("lambda", "norm"), ("alpha",))

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.alpha is not None and (self.lambda_, self.norm) != (None, None):
            raise ConfigError("give alpha, or lambda and norm, not both")

    @abstractmethod
    def best_alpha(self, weight: float) -> float:
        """The alpha that is optimal for lambda = `weight`."""

    @property
    def span(self) -> float:
        """Alpha, whether it was given or follows from lambda."""
        if self.alpha is not None:
            return self.alpha
        return self.best_alpha(DEFAULT_LAMBDA if self.lambda_ is None else self.lambda_)

    def facts(self) -> dict[str, float]:
        return {"alpha": self.span}
