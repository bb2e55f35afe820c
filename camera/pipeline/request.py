"""What a user asks of the pipeline."""

import math
from dataclasses import dataclass, field, replace

from camera.decoders.bases import make_basis
from camera.errors import CameraError
from camera.reconstruction.blur import Blur
from camera.reconstruction.classical import check_pixels
from camera.reconstruction.method import Method, Options
from camera.reconstruction.methods import DEFAULT, METHODS

_TICKS = 1000  # of a progress bar


@dataclass(frozen=True)
class Request:
    """The arguments of `camera.reconstruct`."""

    method: Method = DEFAULT
    options: Options = field(default_factory=Options)
    weight: float | None = None
    first: int | None = None
    non_negative: bool | None = None
    independent: bool = False
    repairs: bool = True
    pictures: int | None = None
    blur: Blur | None = None
    diagnoses: bool = True
    debiases: bool = False
    """Whether the result is to have its `shrinkage`."""

    def part(self, start: float, stop: float) -> "Request":
        """The same request, whose progress runs between these shares of the whole."""
        report = self.options.progress

        def progress(done: int, total: int) -> None:
            report(round(_TICKS * (start + (stop - start) * done / max(1, total))), _TICKS)

        return replace(self, options=replace(self.options, progress=progress))

    def check(self, pixels: int) -> None:
        """Refuse what no readings of so many pixels could suit."""
        method, options = self.method, self.options
        if self.non_negative and not method.iterates:
            raise CameraError(
                f"The {method.name} method cannot keep a picture non-negative. Try wavelet."
            )
        if self.blur and not method.iterates:
            raise CameraError(f"The {method.name} method cannot undo a blur. Try wavelet.")
        for name, value in (vars(options) | {"weight": self.weight}).items():
            if name != "progress" and value is not None and not method.takes(name):
                takers = ", ".join(other.name for other in METHODS.values() if other.takes(name))
                raise CameraError(f"The {method.name} method takes no {name}. These do: {takers}.")
        if self.weight is not None and not 1e-6 <= self.weight <= 100:
            raise CameraError("The weight must be from 1e-6 to 100. Usual values are 0.03 to 0.5.")
        if options.epsilon is not None and not 0 <= options.epsilon < math.inf:
            raise CameraError("Epsilon must be zero or a positive number, in detector units.")
        if options.basis:
            make_basis(options.basis, (1, 1))
        if method.takes("sparsity"):
            check_pixels(method.name, pixels)
