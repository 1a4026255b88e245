"""The two ways to run the page, and a browser's visit to either."""

import sys

import httpx

from mainsize_services.client import Client
from scripts.local_cluster.process import Process, free_port
from scripts.local_cluster.services import Service
from tests.services.runs import eventually

ADMINISTRATOR = "open-5e5a3e"


def http(url, token=""):
    headers = {"authorization": f"Bearer {token}"} if token else {}
    return httpx.Client(base_url=f"{url}/api/v1", headers=headers, timeout=240, trust_env=False)


def wait_until_running(api, job):
    eventually(
        lambda: api.get(f"/jobs/{job}/watch", params={"after_revision": 1}).json()["state"] == "RUNNING"
    )


class Desktop(Process):
    """`mainsize ui` for a user whose home is `folder`, behind a proxy that is down."""

    def __init__(self, folder):
        address = f"127.0.0.1:{free_port()}"
        self.url, self.home = f"http://{address}", folder / "Zoë's 100% files"
        proxies = dict.fromkeys(
            ("https_proxy", "http_proxy", "grpc_proxy"), f"http://127.0.0.1:{free_port()}"
        )
        environment = proxies | {"no_proxy": "", "no_grpc_proxy": "", "XDG_CONFIG_HOME": str(self.home)}
        command = [sys.executable, "-m", "mainsize", "ui", "--no-browser", "--listen", address]
        super().__init__(command, folder / "ui.log", self._has_said_where, environment)

    def start(self):
        self.log.write_text("")
        super().start()

    def _has_said_where(self):
        return f"Mainsize is at {self.url}/" in self.log.read_text()


class Team:
    """`serve web` in front of `serve all`, which runs one job at a time for the users north and south."""

    def __init__(self, folder):
        common = {"MAINSIZE_TOKEN": ADMINISTRATOR, "MAINSIZE_MAX_REQUEST_MB": "1"}
        own = {"MAINSIZE_DATABASE_URL": f"sqlite:///{folder / 'jobs.db'}", "MAINSIZE_MAX_RUNNING_JOBS": "1"}
        self.api = Service("all", folder / "all.log", common | own)
        front = {"MAINSIZE_ORCHESTRATOR": self.api.address, "MAINSIZE_WEB_HOSTS": "mainsize.example"}
        self.web = Service("web", folder / "web.log", common | front)
        self.url, self.tokens = f"http://{self.web.address}", {"administrator": ADMINISTRATOR, "nobody": ""}

    def start(self):
        for service in (self.api, self.web):
            service.start()
        for service in (self.api, self.web):
            service.wait_until_ready()
        with self.grpc("administrator") as client:
            self.tokens |= {name: client.create_token(name) for name in ("north", "south")}

    def stop(self):
        for service in (self.web, self.api):
            service.stop()

    def http(self, user):
        return http(self.url, self.tokens[user])

    def grpc(self, user):
        return Client(self.api.address, token=self.tokens[user])


class Visit:
    """One browser profile, and all that its pages did which they should not."""

    def __init__(self, context):
        self.context, self.surprises, self._origins = context, [], ()
        context.on("console", lambda message: self.surprises.append(message.text))
        context.on("weberror", lambda error: self.surprises.append(error.error.stack or str(error.error)))
        context.on("dialog", lambda dialog: self.surprises.append(dialog.message))
        context.on(
            "request", lambda sent: sent.url.startswith(self._origins) or self.surprises.append(sent.url)
        )

    def open(self, server, place=""):
        self._origins += (f"{server.url}/", f"blob:{server.url}/")
        page = self.context.new_page()
        page.goto(f"{server.url}/{place}")
        return page
