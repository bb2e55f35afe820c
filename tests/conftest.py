import os
from pathlib import Path

import pytest

from camera.base.cores import ONE_BLAS_THREAD

# Before NumPy loads. Each worker has one core, and BLAS's threads would spin on the other's.
os.environ.update(ONE_BLAS_THREAD)

SHARED = Path(__file__).resolve().parents[2] / "shared"
NO_SHARED = "needs the reference data in a folder named shared beside the checkout"


@pytest.fixture(scope="session")
def shared():
    """Other people's pictures and readings, which are not ours to distribute."""
    if not SHARED.is_dir():
        pytest.skip(NO_SHARED)
    return SHARED


def fail_if_skipped_in_ci(report):
    """CI installs all that the tests need, so a skip there means that something went untested.

    The reference data is the exception: it cannot be installed.
    """
    if os.environ.get("CI") == "true" and report.skipped and not hasattr(report, "wasxfail"):
        reason = report.longrepr[-1]
        if NO_SHARED not in reason:
            report.outcome, report.longrepr = "failed", f"A skip fails in CI. {reason}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return fail_if_skipped_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return fail_if_skipped_in_ci((yield))
