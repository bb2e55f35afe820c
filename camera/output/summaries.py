"""The facts of a result as rows for a person."""

from camera.output.facts import Facts, estimate_text


def result_rows(facts: Facts) -> Facts:
    method = facts["method"]
    if facts["weight"] is not None:
        method += f", weight {facts['weight']:.3g}"
    if facts["converged"] is not None:
        method += ", converged" if facts["converged"] else ", not converged"
    return {
        "Method": f"{method}, {facts['seconds']:.2f} s",
        "Components": f"{facts['components']} kept, of {facts['channels']} channels"
        if facts["channels"] > 1
        else None,
        "Repairs": " ".join(facts["repairs"]),
        "True PSNR": _decibels(facts.get("psnr")),
        "Estimated PSNR": estimate_text(facts["estimated_psnr"], facts["estimate_is_bound"])
        or "not available",
        "Picture": facts.get("output"),
        "Report": facts.get("report"),
    }


def _decibels(value: float | None) -> str | None:
    return None if value is None else f"{value:.1f} dB"
