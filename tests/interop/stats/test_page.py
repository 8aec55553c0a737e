"""The live page, in headless Chromium."""

import json
import urllib.request

import ndn
import streams
from harness import free_port, udp_uri, wait_until

MARKUP = '<img src=x onerror="document.title=1">'


class Page:
    def __init__(self, browser, router):
        self.browser = browser
        self.run = browser.execute_script
        self.origin = f"http://127.0.0.1:{router.http_port}"
        browser.get("about:blank")
        browser.get_log("browser")
        browser.get(self.origin)
        self.wait_for("contact", "live")

    def text(self, name):
        return self.run("return document.getElementById(arguments[0]).textContent", name)

    def wait_for(self, name, text):
        wait_until(lambda: text in self.text(name), f"{text} in #{name}")

    def rows(self, name):
        return self.run("""return [...document.getElementById(arguments[0]).rows].map(
            row => [...row.cells].map(cell => cell.textContent).filter(Boolean))""", name)

    def heights(self, shape):
        """Of each point of a curve or area, from the top."""
        return self.run("return [...document.querySelector(arguments[0]).points].map(at => at.y)",
                        shape)


def test_the_page_shows_what_happened_and_asks_no_other_server(chromium, start_router, producer,
                                                               connect):
    absent = udp_uri("127.0.0.1", free_port())
    router = start_router(upstream=producer.uri, domain={"peers": [absent]})
    page = Page(chromium, router)
    consumer = connect(router)
    consumer.send(b"\x05\x7f")
    for name in ("/a", "/a", "/a", "/b"):
        consumer.ask(name)
    page.wait_for("names", "/b")
    page.wait_for("peers", "down")
    assert [row[0] for row in page.rows("names")] == ["/a", "/b"]
    outcomes = {row[0]: row[1:] for row in page.rows("outcomes")}
    assert outcomes["Here"] == outcomes["Upstream"] == ["2", "50.0%"]
    assert outcomes["In the domain"] == ["0", "0.0%"]
    assert page.rows("peers")[0][:2] == [absent, "down"]
    assert page.rows("routes")[0][:3] == ["/", producer.uri, "up"]
    assert ["malformed", "1"] in page.rows("drops")
    assert page.text("store").startswith("2 objects") and "warming" in page.text("model")
    assert len(set(page.heights(".area.hits"))) > 1
    page.wait_for("measured", "50.0%")
    page.wait_for("replayed", "50.0%")
    page.wait_for("size-chart", "64 MiB")
    assert page.text("size-chart").count("50.0%") == len(page.heights(".curve.sizes")) == 6

    fetched = page.run("return performance.getEntriesByType('resource').map(entry => entry.name)")
    assert fetched and all(url.startswith(page.origin + "/") for url in fetched)
    assert chromium.get_log("browser") == []
    router.stop()
    page.wait_for("contact", "no answer")


def test_both_hit_rates_are_drawn_once_the_model_is_warm(chromium, start_router, producer, connect):
    router = start_router(upstream=producer.uri, policy={"rate": 5})
    page, consumer = Page(chromium, router), connect(router)

    def is_drawn():
        for _ in range(20):
            consumer.ask("/hot")
        return "agrees" in page.text("model")

    wait_until(is_drawn, "the curves")
    assert float(page.text("measured").rstrip("%")) > 90 and page.text("predicted").endswith("%")
    middle = page.run("return document.getElementById('hit-chart').clientHeight") / 2
    assert page.heights(".curve.measured")[-1] < middle > page.heights(".curve.predicted")[-1]


def test_a_shortfall_is_explained_and_segments_are_one_file(chromium, start_router, producer,
                                                            connect):
    router = start_router(upstream=producer.uri)
    page, consumer = Page(chromium, router), connect(router)
    assert page.run("return document.getElementById('shortfall').hidden")

    def is_shown():
        for segment in range(50):
            consumer.send(ndn.interest(f"/film/seg={segment}", must_be_fresh=True))
            consumer.receive()
        return not page.run("return document.getElementById('shortfall').hidden")

    wait_until(is_shown, "the warning")
    assert "falls short" in page.text("replay") and page.text("measured") == "0.0%"
    assert [row[0] for row in page.rows("names")] == ["/film (file)"]


def test_names_stay_text(chromium, start_router, connect):
    router = start_router()
    page, name = Page(chromium, router), ndn.tlv(ndn.GENERIC, MARKUP.encode())
    streams.register(connect(router), name)
    connect(router).send(ndn.interest(name))
    page.wait_for("names", ndn.uri(name))
    page.wait_for("routes", ndn.uri(name))
    # The page does not rely on the router's escaping.
    stats = router.stats()
    stats["top_files"][0]["name"] = stats["routes"][0]["prefix"] = MARKUP
    page.run("""const [stats, real] = [arguments[0], fetch];
        fetch = async path => path === "stats.json" ? new Response(stats) : real(path)""",
             json.dumps(stats))
    page.wait_for("names", MARKUP)
    assert page.rows("routes")[0][0] == MARKUP
    assert page.run("return document.querySelectorAll('main img').length") == 0
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(page.origin) as reply:
        policy = reply.headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy and "unsafe" not in policy


def test_the_page_follows_the_colour_scheme_and_fits_a_phone(chromium, start_router, connect):
    router = start_router()
    page = Page(chromium, router)
    connect(router).ask("/" + "wide" * 100)
    chromium.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
        "width": 380, "height": 700, "deviceScaleFactor": 1, "mobile": False})
    page.wait_for("names", "wide")
    assert page.run("""return [document.documentElement, ...document.querySelectorAll("section")]
        .every(box => box.scrollWidth <= box.clientWidth)""")
    for scheme, is_bright in (("light", True), ("dark", False)):
        chromium.execute_cdp_cmd("Emulation.setEmulatedMedia", {
            "features": [{"name": "prefers-color-scheme", "value": scheme}]})
        red = page.run(r"return getComputedStyle(document.body).backgroundColor.match(/\d+/)[0]")
        assert (int(red) > 128) == is_bright
