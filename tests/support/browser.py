"""Opens our pages in headless Chromium, and uses them as a person would."""

import base64
import io
import os
import shutil

import numpy as np
from PIL import Image
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select

from tests.support.programs import eventually

FLAGS = [
    "headless",
    "disable-gpu",
    "disable-quic",
    "no-first-run",
    "disable-background-networking",
    "disable-component-update",
    "disable-sync",
]


def chromium():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium") or shutil.which("chromium-browser")
    for flag in FLAGS:
        options.add_argument(f"--{flag}")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    return webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver")))


class Page:
    def __init__(self, driver):
        self.driver = driver
        self.run = driver.execute_script

    def resize(self, width, height):
        metrics = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)

    def open(self, path):
        self.driver.get(path.as_uri())
        self.settle()

    def settle(self):
        eventually(lambda: not self.all("[aria-busy=true]"))

    def one(self, selector):
        return self.driver.find_element(By.CSS_SELECTOR, selector)

    def all(self, selector):
        return self.driver.find_elements(By.CSS_SELECTOR, selector)

    def text(self, selector):
        return self.one(selector).text

    def texts(self, selector):
        return [element.text for element in self.all(selector)]

    def box(self, selector):
        """Where the element is in the window."""
        return self.run("return arguments[0].getBoundingClientRect().toJSON()", self.one(selector))

    def press(self, selector, index=0):
        self.all(selector)[index].click()
        self.settle()

    def keys(self, *keys):
        webdriver.ActionChains(self.driver).send_keys(*keys).perform()
        self.settle()

    def select(self, name, choice):
        Select(self.one(f"[name={name}]")).select_by_visible_text(choice)

    def enter(self, name, number):
        field = self.one(f"[name={name}]")
        field.clear()
        field.send_keys(str(number))

    def point(self, picture, x, y):
        self.driver.execute_cdp_cmd(
            "Input.dispatchMouseEvent", {"type": "mouseMoved", **self._place(picture, x, y)}
        )
        self._next_frame()

    def tap(self, picture, x, y):
        finger = self._place(picture, x, y)
        for kind, points in ("touchStart", [finger]), ("touchEnd", []):
            event = {"type": kind, "touchPoints": points}
            self.driver.execute_cdp_cmd("Input.dispatchTouchEvent", event)
        self._next_frame()

    def canvas(self, selector):
        """Its own pixels, as RGB."""
        url = self.run("return arguments[0].toDataURL()", self.one(selector))
        with Image.open(io.BytesIO(base64.b64decode(url.partition(",")[2]))) as image:
            return np.asarray(image.convert("RGB"))

    def canvas_sizes(self, selector):
        canvases = self.all(f"{selector} canvas")
        return [(one.get_property("width"), one.get_property("height")) for one in canvases]

    def scrolls_sideways(self):
        return self.run("const e = document.documentElement; return e.scrollWidth > e.clientWidth")

    def _place(self, picture, x, y):
        """Scrolls to a picture, and finds the middle of one of its pixels in the window."""
        canvas = self.one(f"{picture} canvas")
        self.run("arguments[0].scrollIntoView()", canvas)
        self._next_frame()
        box = self.box(f"{picture} canvas")
        return {
            "x": box["x"] + (x + 0.5) * box["width"] / canvas.get_property("width"),
            "y": box["y"] + (y + 0.5) * box["height"] / canvas.get_property("height"),
        }

    def _next_frame(self):
        self.driver.execute_async_script("requestAnimationFrame(arguments[0])")
