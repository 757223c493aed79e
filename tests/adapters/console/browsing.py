"""Waiting for the page. Nothing is read from it right after an action."""

import pytest

SCREEN = {"viewport": {"width": 1440, "height": 900}, "timezone_id": "Asia/Tokyo"}


def see(page, selector, text):
    page.locator(selector, has_text=text).first.wait_for()


def expect(locator):
    """Playwright's, which tries again until it holds, with the patience of `see`."""
    api = pytest.importorskip("playwright.sync_api")
    api.expect.set_options(timeout=60_000)
    return api.expect(locator)
