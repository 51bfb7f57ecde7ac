"""A real Chromium with no network, which opens pages from disk. `.ci/browser` runs these tests."""

import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from .reader import Reader


@pytest.fixture(scope="session")
def browser():
    path = shutil.which(os.environ.get("CHROMIUM", "chromium"))
    assert path, "Install Chromium, or name its program in the variable CHROMIUM."
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-quic"]
        yield playwright.chromium.launch(executable_path=path, args=flags)


@pytest.fixture(scope="session")
def tab(browser):
    return Reader(browser.new_context(offline=True).new_page())


@pytest.fixture
def reader(tab, tmp_path):
    tab.path = tmp_path / "page.html"
    return tab
