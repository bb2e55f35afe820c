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
        or (None if facts.get("map") else "not available"),
        "Map": _map(facts) if facts.get("map") else None,
        "Picture": facts.get("output"),
        "Report": facts.get("report"),
    }


def _map(facts: Facts) -> str:
    from camera.output.map_display import map_title, shown_unit

    name = map_title(facts["map"])
    if facts["map_range"] is None:
        return f"{name}, but no pixel has signal enough"
    unit, size = shown_unit(facts["unit"], facts["map_range"])
    low, high = (each / size for each in facts["map_range"])
    saved = f"; saved in {facts['unit']}" * (size != 1)
    return (
        f"{name}, from {low:.4g} to {high:.4g} {unit} "
        f"in {facts['map_coverage']:.0%} of the pixels{saved}"
    )


def _decibels(value: float | None) -> str | None:
    return None if value is None else f"{value:.1f} dB"
