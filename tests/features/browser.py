"""A headless Chromium is driven here by its DevTools protocol, over a pair of pipes."""

import base64
import json
import os
import select
import signal
import subprocess
from contextlib import suppress

import pytest

_FLAGS = [
    "--headless",
    "--remote-debugging-pipe",
    "--disable-gpu",
    "--disable-smooth-scrolling",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-dev-shm-usage",
    "--disable-sync",
    "--no-sandbox",  # as root, or on Ubuntu 24.04, it starts only so. It sees just our own pages.
]
_KEY_CODES = {"ArrowLeft": 37, "ArrowRight": 39}
_PATIENCE = 120  # seconds


class Browser:
    """This is one tab. An error in a page's script, or one that Chromium logs, fails the test."""

    def __init__(self, program, profile):
        flags = [*_FLAGS, f"--user-data-dir={profile}"]
        # Chromium reads its commands from descriptor 3, and answers on 4.
        shell = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh"]
        self._process = subprocess.Popen(
            [*shell, program, *flags, "about:blank"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            start_new_session=True,
        )
        self._unread = b""
        self._calls = 0
        self._session = {}
        self._is_loaded = False
        self.requests = []

    def __enter__(self):
        try:
            tab = self.call("Target.createTarget", url="about:blank")
        except (AssertionError, BrokenPipeError):  # as with Ubuntu's stand-in for a snap
            self.__exit__()
            pytest.skip("needs a Chromium that starts")
        self._session = self.call("Target.attachToTarget", flatten=True, **tab)
        for domain in "Page", "Runtime", "Log", "Network":
            self.call(f"{domain}.enable")
        return self

    def __exit__(self, *_):
        self._process.stdin.close()  # which tells Chromium to end
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(10)
        if self._process.returncode is None:
            os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()
        self._process.stdout.close()

    def open(self, url, width=1280, height=720, forced_colors="none"):
        colours = {"name": "forced-colors", "value": forced_colors}
        self.call("Emulation.setEmulatedMedia", features=[colours])
        size = {"width": width, "height": height}
        self.call("Emulation.setDeviceMetricsOverride", deviceScaleFactor=1, mobile=False, **size)
        for address in "about:blank", url:
            self.requests = []
            self._is_loaded = False
            self.call("Page.navigate", url=address)
            while not self._is_loaded:
                self._receive()

    def evaluate(self, script):
        answer = self.call("Runtime.evaluate", expression=script, returnByValue=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def press(self, key):
        code = _KEY_CODES.get(key, 0)  # without it, the browser itself would not act on the key
        for event in "keyDown", "keyUp":
            self.call("Input.dispatchKeyEvent", type=event, key=key, windowsVirtualKeyCode=code)

    def click(self, selector):
        box = self.evaluate(
            f"document.querySelector({selector!r}).getBoundingClientRect().toJSON()"
        )
        place = {"x": box["x"] + box["width"] / 2, "y": box["y"] + box["height"] / 2}
        for event in "mousePressed", "mouseReleased":
            self.call("Input.dispatchMouseEvent", type=event, button="left", clickCount=1, **place)

    def screenshot(self):
        return base64.b64decode(self.call("Page.captureScreenshot")["data"])

    def call(self, method, **params):
        self._calls += 1
        command = {"id": self._calls, "method": method, "params": params, **self._session}
        self._process.stdin.write(json.dumps(command).encode() + b"\0")
        while (message := self._receive()).get("id") != self._calls:
            pass
        assert "error" not in message, message
        return message["result"]

    def _receive(self):
        while b"\0" not in self._unread:
            assert select.select([self._process.stdout], [], [], _PATIENCE)[0], "Chromium hangs"
            block = self._process.stdout.read(1 << 20)
            assert block, "Chromium has ended"
            self._unread += block
        line, _, self._unread = self._unread.partition(b"\0")
        message = json.loads(line)
        event = message.get("method")
        assert event != "Runtime.exceptionThrown", message
        if event == "Log.entryAdded":
            assert message["params"]["entry"]["level"] != "error", message
        elif event == "Network.requestWillBeSent":
            self.requests.append(message["params"]["request"]["url"])
        elif event == "Page.loadEventFired":
            self._is_loaded = True
        return message
