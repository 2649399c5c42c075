import pytest

from tests.support.browser import Page, chromium


@pytest.fixture(scope="session")
def browser():
    with chromium() as driver:
        yield driver


@pytest.fixture
def page(browser):
    """Whatever page a test opens must log no error."""
    page = Page(browser)
    page.resize(1280, 900)
    yield page
    assert browser.get_log("browser") == []
