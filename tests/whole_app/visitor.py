"""One person's browser, with a record of all that it asks for, is sent, shows and saves."""

from urllib.parse import urlsplit

from running_app import open_page, settle

# Every text node, so that charts and the cells behind a data grid count too.
_TEXT = """() => {
    const nodes = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT), lines = [];
    while (nodes.nextNode())
        if (!nodes.currentNode.parentElement.closest("script, style"))
            lines.push(nodes.currentNode.data);
    return lines.join("\\n");
}"""
# Drawing spinners would take more of the processor than the app does.
_HOLD_STILL = """{
    const sheet = new CSSStyleSheet();
    sheet.replaceSync("* {animation-duration: 0s !important; transition-duration: 0s !important}");
    document.adoptedStyleSheets.push(sheet);
}"""


class Visitor:
    def __init__(self, browser, server):
        self._browser, self._url = browser, server.url
        self.page = None
        self.requests, self.addresses, self.received = [], [], []
        self.shown, self.downloads = {}, {}

    def new_context(self, **options):
        context = self._browser.new_context(**options)
        context.add_init_script(_HOLD_STILL)
        context.on("request", lambda request: self.requests.append(request.url))
        context.on("page", self._watch)
        return context

    def arrive(self, path):
        """Open a page by its own address."""
        if self.page is None:
            self.page = open_page(self, f"{self._url}/{path}")
        else:
            self.page.goto(f"{self._url}/{path}")
            self.page.locator(".st-key-status").wait_for()

    def leave(self):
        self.page.context.close()

    def hosts(self):
        requests = map(urlsplit, self.requests)
        return {request.netloc for request in requests if request.scheme not in ("file", "blob")}

    def look(self, place):
        settle(self.page)
        self.shown[place] = text_of(self.page)

    def explore(self, title):
        """Look at every tab of the page, and save every file that it offers."""
        page = self.page
        self.look(title)
        self._save_files(title)
        for popover in page.get_by_test_id("stPopoverButton").all():
            if popover.inner_text().startswith(("Take it away", "Prior file")):
                popover.click()
                self.look(f"{title}, popover")
                self._save_files(title)
                page.keyboard.press("Escape")
        for tab in page.locator("[role=tab]").all()[1:]:
            tab.click()
            self.look(f"{title}, {tab.inner_text()}")
            self._save_files(title)

    def _save_files(self, title):
        for button in self.page.locator("[data-testid=stDownloadButton] button:visible").all():
            place = f"{title}, {button.inner_text().splitlines()[-1]}"
            if place not in self.downloads and button.is_enabled():
                with self.page.expect_download() as download:
                    button.click()
                file = download.value
                self.downloads[place] = file.suggested_filename, file.path().read_bytes()

    def _watch(self, page):
        page.on("framenavigated", lambda frame: self.addresses.append(frame.url))
        page.on("websocket", self._listen)

    def _listen(self, socket):
        self.requests.append(socket.url)
        socket.on("framereceived", lambda frame: self.received.append(frame))


def text_of(page):
    return page.evaluate(_TEXT)
