"""What `spc analyze` found, as rows for a person. Each value says whether it is exact."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

from camera.output.facts import Facts

NORMALISATION = (
    "Columns are scaled to unit length, so x is each coefficient times its column's length. "
    "Only the frame bounds are of the matrix as given."
)
SEARCH_NOTE = (
    "A delta sampled by a search is a lower bound, and certifies nothing. "
    "Any upper bound on delta follows from the coherence."
)


def certificate_rows(facts: Facts) -> Facts:
    k = facts["sparsity"]
    shape = f"{facts['rows']} by {facts['columns']}"
    size = facts["width"] and f"{facts['width']}x{facts['height']}"
    kind = "frames (0/1)" if facts["frames"] else "masks"
    family = facts["patterns"] and f"{facts['patterns']} {kind}"
    verdict = {True: "yes, proved", False: "no, disproved", None: "not decided by these bounds"}
    return {
        "Source": facts["source"],
        "Matrix": ", ".join(filter(None, [shape, family, size, f"{facts['basis']} basis"])),
        "Normalisation": facts["normalisation"],
        "Coherence": _bounds(facts["coherence"]),
        "Welch bound": f"{facts['welch_bound']:.4g} (no matrix of this shape has less coherence)",
        "Guaranteed sparsity": f"{facts['guaranteed_sparsity']} (lower bound, from the coherence)",
        "Lower frame bound": _bounds(facts["frame_lower"]),
        "Upper frame bound": _bounds(facts["frame_upper"]),
        "Spark": _bounds(facts["spark"]),
        "Isometry": "(1 - delta_k) |x|^2 <= |Ax|^2 <= (1 + delta_k) |x|^2 for every k-sparse x",
        f"delta_{k}": _bounds(facts["delta_k"]),
        f"delta_{2 * k}": _bounds(facts["delta_2k"]),
        "Note": facts["note"],
        "Null-space constant": f"{_bounds(facts['null_space_constant'])}, for k = {k}",
        "Recovery by l1": f"of every {k}-sparse x: {verdict[facts['l1_recovers']]}",
        "Error guarantee": _guarantee(facts),
    }


def compressibility_rows(facts: Facts) -> Facts:
    pixels = facts["width"] * facts["height"]
    decay = facts["decay"]
    rows = {
        "Picture": f"{facts['source']}, {facts['width']}x{facts['height']}",
        "Basis": facts["basis"],
        "Normalisation": "sigma_k is the exact best k-term error, as a share of the picture's norm",
    }
    errors = list(zip(facts["k"], facts["sigma_k"], strict=True))
    rows |= {f"sigma_{k}": f"{error:.2%}" for k, error in errors[::2]}
    rows["Decay exponent"] = (
        "none: too few coefficients to fit" if decay is None else f"{decay:.2f} (fitted)"
    )
    for each in facts["predictions"]:
        rows[f"For {each['error']:.0%} error"] = (
            f"{each['sparsity']} coefficients; the l1 transition predicts {each['masks']} masks, "
            f"{each['masks'] / pixels:.1%} of the pixels"
        )
    rows["Note"] = "The masks are a prediction for an exactly sparse scene, not a guarantee."
    return rows | {"Figure": facts["output"]}


def phase_rows(facts: Facts) -> Facts:
    rows = {
        "Trials": f"{facts['decoder']} with {facts['ensemble']} masks, N = {facts['size']}, "
        f"{facts['trials']} in each cell",
        "Values": "k/M at 50 % success, estimated from the trials, beside the Donoho-Tanner curve",
    }
    for count, found, curve in zip(
        facts["counts"], facts["measured"], facts["theory"], strict=True
    ):
        half = "no crossing" if math.isnan(found) else f"{found:.2f}"
        rows[f"M/N = {count / facts['size']:.2f}"] = f"{half}, curve {curve:.2f}"
    return rows | {"Figure": facts["output"]}


def _guarantee(facts: Facts) -> str:
    k, constants = facts["sparsity"], facts["guarantee"]
    if constants is None:
        return f"none: it needs an exact delta_{2 * k} below sqrt(2) - 1 = 0.4142"
    c0, c1 = (_number(constants[name], ROUND_CEILING) for name in ("c0", "c1"))
    return f"|x_hat - x|_2 <= {c0} sigma_{k}(x)_1 / sqrt({k}) + {c1} epsilon"


def _bounds(bounds: Facts) -> str:
    lower, upper = bounds["lower"], bounds["upper"]
    if bounds["exact"]:
        return f"{_number(upper)} (exact)"
    sides = []
    if lower > 0 or math.isinf(upper):
        sides.append(f"at least {_number(lower, ROUND_FLOOR)} (lower bound)")
    if math.isfinite(upper):
        sides.append(f"at most {_number(upper, ROUND_CEILING)} (upper bound)")
    return ", ".join(sides)


def _number(value: float, rounding: str | None = None) -> str:
    """Four figures, or a whole number. A bound is rounded outward, so that it stays true."""
    if math.isinf(value):
        return "infinite"
    figures = max(4, len(f"{value:.0f}"))
    rounded = Context(figures, rounding).create_decimal(f"{value:.12g}")
    return f"{float(rounded):.{min(figures, 12)}g}"
