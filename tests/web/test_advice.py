"""What the page says of a mistake is in the page's own terms, and goes with the mistake."""


def test_a_refused_size_is_forgotten_when_the_size_changes(server):
    server.do("settings", size="4")
    server.do("meter", card=True)
    assert "at least 8x8" in server.idle()["align"]["error"]
    server.do("settings", size="16")
    assert server.wait()["align"]["error"] is None
