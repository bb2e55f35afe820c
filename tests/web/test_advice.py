"""What the page says of a mistake is in the page's own terms, and goes with the mistake."""

import pytest

from camera.web.wording import for_the_page


def test_a_refused_size_is_forgotten_when_the_size_changes(server):
    server.do("settings", size="4")
    server.do("meter", card=True)
    assert "at least 8x8" in server.idle()["align"]["error"]
    server.do("settings", size="16")
    assert server.wait()["align"]["error"] is None


def test_a_share_of_masks_is_refused_in_per_cent(server):
    assert "at most 100, not 150." in server.do("take", 400, ratio=1.5)["error"]
    server.do("settings", ratio=None)


def test_fractions_are_refused_in_plain_words(server):
    server.do("open", name="wedge.spc")
    assert server.do("wish", 400, pictures=1.5)["error"].startswith("That must be a whole number")
    assert "whole numbers" in server.do("mark", 400, kind="pixel", at=[2.5, 3])["error"]


@pytest.mark.parametrize(
    "advice",
    [
        "The card needs a size of at least 8x8. Give a larger --size.",
        "This rig has no size of its own. Give patterns, or --size.",
        "Leave out --probes or --until.",
        "Leave out --color.",
        "Record others as a series, with --repeat and --fresh-masks.",
    ],
)
def test_advice_on_taking_names_controls(advice):
    assert "--" not in for_the_page(advice)
