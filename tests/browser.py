"""Debian's Chromium under Playwright, for pages on the local disk."""

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

PATIENCE = 120_000  # ms


class Tab:
    """A Playwright page that notes what it loads, and what goes wrong in it."""

    def __init__(self, context):
        self.page = context.new_page()
        self.page.set_default_timeout(PATIENCE)
        self.complaints, self.requests = [], []
        self.page.on("pageerror", lambda error: self.complaints.append(str(error)))
        self.page.on("console", lambda message: self.complaints.append(message.text))
        self.page.on("request", lambda request: self.requests.append(request.url))

    def visit(self, path):
        self.complaints.clear()
        self.requests.clear()
        self.page.goto(path.as_uri())

    def run(self, script):
        """Return the value of an expression, or of the promise that it gives."""
        return self.page.evaluate(script)


@contextmanager
def chromium():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if program is None:
        pytest.skip("chromium is not on PATH")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=program) as it:
        yield it
