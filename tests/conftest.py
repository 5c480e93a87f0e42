import functools
import signal

import pytest
from hypothesis import HealthCheck, settings

import rendergraph as rg

# Ours is named, as the tree need not be installed.
pytest_plugins = ["pytest_rendergraph", "pytester"]

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile(
    "long", settings.get_profile("seeded"), derandomize=False, max_examples=5000
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def verify_every_plan():
    """Any plan that a test compiles goes through the verifier."""
    unverified = rg.Graph.compile

    @functools.wraps(unverified)
    def compile_and_verify(*arguments, **options):
        plan = unverified(*arguments, **options)
        plan.verify()
        return plan

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rg.Graph, "compile", compile_and_verify)
        yield


@pytest.fixture(autouse=True, scope="session")
def heed_ctrl_c():
    """A job that a script starts in the background ignores SIGINT, which some tests send."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
