import json

from components.replies import replies
from components.replies.cache import ReplyCache
from components.state.linked_models import packed
from tests.components.pages import picture


def test_a_neutral_orbit_is_drawn_and_called_marginal():
    shown = picture("code=" + packed("x'=y\ny'=-x\nz'=-z\ninit x=1"))
    found = json.loads(replies.overlays(ReplyCache(1), shown["link"], shown["stage"]))
    assert "marginal cycle" in [one.get("name") for one in found["plots"]["phase-plane"]["over"]]
    assert "does not attract" in found["facts"][-1] and "period 6.283" in found["facts"][-1]
